"""What the `icefield sim` commands share."""

import argparse
import sys
import time
from pathlib import Path

from icefield_sim import PESSIMISTIC, Parameters, read_parameters
from icefield_tools.errors import CommandError

_CLEAR_LINE = "\r\x1b[K"
_TERMINAL_INTERVAL_S, _LOG_INTERVAL_S = 0.2, 5.0


def add_parameters_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--parameters",
        type=Path,
        metavar="FILE",
        help="the simulator's parameters, as a JSON object (default: the pessimistic ones)",
    )


def parameters_of(arguments: argparse.Namespace) -> Parameters:
    try:
        return read_parameters(arguments.parameters) if arguments.parameters else PESSIMISTIC
    except ValueError as error:
        raise CommandError(str(error)) from None


class Progress:
    """On standard error: one line that changes, or without a terminal, a line now and then."""

    def __init__(self) -> None:
        self._is_terminal = sys.stderr.isatty()
        self._interval_s = _TERMINAL_INTERVAL_S if self._is_terminal else _LOG_INTERVAL_S
        self._shown_s = time.monotonic()

    def show(self, text: str) -> None:
        if time.monotonic() - self._shown_s >= self._interval_s:
            self._shown_s = time.monotonic()
            line = _CLEAR_LINE + text if self._is_terminal else text + "\n"
            print(line, end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._is_terminal:
            print(_CLEAR_LINE, end="", file=sys.stderr, flush=True)
