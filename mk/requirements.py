"""Print what pyproject.toml requires: to build and run, or for the extra that is named."""

import sys
import tomllib
from pathlib import Path

manifest = tomllib.loads(Path("pyproject.toml").read_text())
if sys.argv[1:]:
    requirements = manifest["project"]["optional-dependencies"][sys.argv[1]]
else:
    requirements = manifest["build-system"]["requires"] + manifest["project"]["dependencies"]
print("\n".join(requirements))
