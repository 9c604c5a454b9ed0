"""Run the shipped firmware, driver and stack on simulated boards, in virtual time.

examples:
  icefield sim ring --nodes 50 --break 25
  icefield sim replay --port1 in.pcap --mac 02:00:00:00:00:01 --address 192.168.1.10 --out result
"""

import argparse
import importlib
import pkgutil
from functools import partial

from icefield_tools.errors import CommandError
from icefield_tools.virtual_time import commands


def add_arguments(parser: argparse.ArgumentParser) -> None:
    try:
        modules = {
            found.name: importlib.import_module(f"{commands.__name__}.{found.name}")
            for found in pkgutil.iter_modules(commands.__path__)
        }
    except ModuleNotFoundError as error:
        # `icefield --help` must work without the simulator. `run` says what is missing.
        parser.epilog = f"This needs {error.name}, which make builds in a checkout."
        parser.add_argument("ignored", nargs=argparse.REMAINDER, help=argparse.SUPPRESS)
        parser.set_defaults(run_simulation=partial(_raise, error))
        return
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, module in modules.items():
        help_text = module.__doc__ or ""
        subparser = subparsers.add_parser(
            name,
            help=help_text.partition("\n")[0],
            description=help_text,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        subparser.set_defaults(run_simulation=module.run)
        module.add_arguments(subparser)


def _raise(error: Exception, arguments: argparse.Namespace) -> None:
    raise error


def run(arguments: argparse.Namespace) -> None:
    from icefield_sim import Violation

    try:
        arguments.run_simulation(arguments)
    except Violation as violation:
        raise CommandError(f"the simulator stops: {violation}") from None
