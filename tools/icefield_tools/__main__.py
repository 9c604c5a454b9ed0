import sys

from icefield_tools.cli import main

sys.exit(main())
