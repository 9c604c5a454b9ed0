"""`west build`, `west flash` and `west run`: the Makefile's targets, with west's MicroPython.

West loads this file into its own interpreter, so it imports nothing of ours.
"""

import argparse
import os
import shlex
from pathlib import Path
from typing import Any, NoReturn

from west.commands import WestCommand

CHECKOUT = Path(__file__).resolve().parents[1]


class MakeCommand(WestCommand):  # type: ignore[misc]
    """A command named after its class, with the docstring as its help."""

    def __init__(self) -> None:
        description = "\n".join(line.strip() for line in str(self.__doc__).splitlines())
        super().__init__(type(self).__name__.lower(), description.splitlines()[0], description)

    def do_add_parser(self, adder: Any) -> Any:
        parser = adder.add_parser(
            self.name,
            description=self.description,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        parser.add_argument("device", nargs="?", type=Path, help="its file (default: the demo)")
        self.add_arguments(parser)
        return parser

    def add_arguments(self, parser: argparse.ArgumentParser) -> None:
        raise NotImplementedError

    def make(self, target: str, **variables: Path | str | None) -> NoReturn:
        (micropython,) = self.manifest.get_projects(["micropython"])
        if not micropython.is_cloned():
            self.die("MicroPython is not in the workspace yet: run `west update`")
        variables["MICROPYTHON_DIR"] = micropython.abspath
        settings = [
            f"{name}={value.absolute() if isinstance(value, Path) else value}".replace("$", "$$")
            for name, value in variables.items()
            if value
        ]
        os.execvp("make", ["make", "--no-print-directory", "-C", str(CHECKOUT), target, *settings])


class Build(MakeCommand):
    """Build the ICEv2's SD card image, or the icefield command for this machine.

    example: west build tank.py
    """

    def add_arguments(self, parser: argparse.ArgumentParser) -> None:
        parser.add_argument("-b", "--board", choices=["icev2", "linux"], default="icev2")

    def do_run(self, arguments: argparse.Namespace, _: list[str]) -> None:
        self.make("image" if arguments.board == "icev2" else "adapter", DEVICE=arguments.device)


class Flash(MakeCommand):
    """Build the ICEv2's image, write it to an SD card, and verify it.

    example: west flash tank.py --card /dev/sdX
    """

    def add_arguments(self, parser: argparse.ArgumentParser) -> None:
        parser.add_argument("--card", type=Path, required=True, help="the whole card")
        parser.add_argument("--yes", action="store_true", help="do not ask first")

    def do_run(self, arguments: argparse.Namespace, _: list[str]) -> None:
        options = "--yes" if arguments.yes else None
        self.make("flash", DEVICE=arguments.device, SD=arguments.card, FLASH_ARGS=options)


class Run(MakeCommand):
    """Run a device on this machine's loopback address, or the ICEv2's image in QEMU.

    example: west run tank.py --board icev2
    """

    def add_arguments(self, parser: argparse.ArgumentParser) -> None:
        parser.add_argument("-b", "--board", choices=["icev2", "linux"], default="linux")

    def do_run(self, arguments: argparse.Namespace, _: list[str]) -> None:
        device = arguments.device
        if arguments.board == "icev2":
            self.make("run-image", DEVICE=device)
        self.make("run", ARGS=device and shlex.quote(str(device.absolute())))
