"""What `icefield bench` prints, keeps for --json and draws."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from icefield_tools.bench import plots
from icefield_tools.bench.plugfest import Measurement, Test, Verdict


class Report:
    """Each line shows as soon as it is known; with --json, on standard error."""

    def __init__(self, is_json: bool, folder: Path | None) -> None:
        self.results: dict[str, Any] = {}
        self.failures = 0
        self._file = sys.stderr if is_json else sys.stdout
        self._folder = folder
        if folder is not None:
            folder.mkdir(parents=True, exist_ok=True)

    def show(self, line: str) -> None:
        encoding = self._file.encoding or "ascii"
        print(line.encode(encoding, "replace").decode(encoding), file=self._file, flush=True)

    def add(self, name: str, result: object, line: str) -> None:
        self.results[name] = result
        self.show(line)

    def append(self, name: str, result: object) -> None:
        self.results.setdefault(name, []).append(result)

    def add_test(self, test: Test, measured: Measurement, **details: object) -> None:
        rpi_us = f"{measured.api_us:.0f}"
        (verdict,) = self.judge(f"RPI {rpi_us} us", f"{rpi_us}us", measured, [test])
        self.failures += not verdict.passes
        self.append("plugfest", verdict.as_json() | measured.as_json() | details)

    def judge(
        self, title: str, file_name: str, measured: Measurement, tests: Sequence[Test]
    ) -> list[Verdict]:
        verdicts = [Verdict(test, measured) for test in tests]
        summary = "{intervals} intervals in {seconds:g} s, mean {mean_us:.2f} us, {lost} lost"
        title += ": " + summary.format_map(measured.as_json())
        is_short = not all(verdict.is_full_length for verdict in verdicts)
        self.show(title + " (shorter than a PlugFest's run)" * is_short)
        for verdict in verdicts:
            self.show(f"  {verdict}")
        if measured.is_enough:
            for line in plots.as_text(measured):
                self.show(f"  {line}")
            if self._folder is not None:
                path = self._folder / f"{file_name}-{tests[0].name}.svg"
                path.write_text(plots.as_svg(title, verdicts[0]), encoding="utf-8")
        return verdicts
