"""Print one view of the memory map."""

import argparse

from . import SECTIONS
from .views import VIEWS

parser = argparse.ArgumentParser(prog="python -m memory_map", description=__doc__)
parser.add_argument("view", choices=VIEWS)
print(VIEWS[parser.parse_args().view](SECTIONS), end="")
