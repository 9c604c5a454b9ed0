"""usage: requirements.py [EXTRA | build]

Print the requirements that pyproject.toml lists: the product's, an extra's, or a wheel build's.
"""

import sys
import tomllib
from pathlib import Path

settings = tomllib.loads(Path("pyproject.toml").read_text())
project = settings["project"]
groups = project["optional-dependencies"] | {"build": settings["build-system"]["requires"]}
print("\n".join(groups[sys.argv[1]] if sys.argv[1:] else project["dependencies"]))
