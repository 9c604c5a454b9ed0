"""Statistics of packet intervals, in memory that does not grow with the run."""

import math
from collections import Counter
from collections.abc import Iterable

NS_PER_US = 1000
_SIGNIFICANT_DIGITS = 3  # of the errors that are kept for the quantiles


class Intervals:
    def __init__(self, rpi_us: int) -> None:
        self.rpi_us = rpi_us
        self.count = 0
        self._last_ns: int | None = None
        self._sum_ns = self._sum_of_squares = self._longest_ns = 0
        self._shortest_ns = math.inf
        self._errors_ns: Counter[int] = Counter()

    def add(self, arrivals_ns: Iterable[int]) -> None:
        for arrival_ns in arrivals_ns:
            if self._last_ns is not None:
                self._add_interval(arrival_ns - self._last_ns)
            self._last_ns = arrival_ns

    def _add_interval(self, interval_ns: int) -> None:
        self.count += 1
        self._sum_ns += interval_ns
        self._sum_of_squares += interval_ns**2
        self._shortest_ns = min(self._shortest_ns, interval_ns)
        self._longest_ns = max(self._longest_ns, interval_ns)
        error_ns = abs(interval_ns - self.rpi_us * NS_PER_US)
        self._errors_ns[round(error_ns, _SIGNIFICANT_DIGITS - len(str(error_ns)))] += 1

    def summary(self) -> dict[str, float]:
        """An error is the distance of one interval from the RPI."""
        counts = {"rpi_us": self.rpi_us, "intervals": self.count}
        if not self.count:
            return dict(counts)
        spread = math.sqrt(self.count * self._sum_of_squares - self._sum_ns**2)
        figures_ns = {
            "mean_us": self._sum_ns / self.count,
            "deviation_us": spread / self.count,
            "min_us": self._shortest_ns,
            "max_us": self._longest_ns,
            "median_error_us": self._error_quantile_ns(0.5),
            "p99_error_us": self._error_quantile_ns(0.99),
        }
        return counts | {name: round(ns / NS_PER_US, 2) for name, ns in figures_ns.items()}

    def _error_quantile_ns(self, fraction: float) -> int:
        left = math.ceil(self.count * fraction)
        for error_ns, count in sorted(self._errors_ns.items()):
            left -= count
            if left <= 0:
                return error_ns
        raise ValueError("there are no intervals")


def describe(summary: dict[str, float]) -> str:
    if not summary["intervals"]:
        return "no intervals yet"
    return (
        "{intervals} intervals: mean {mean_us:.1f} us, {min_us:.0f} to {max_us:.0f}; "
        "error median {median_error_us:.1f}, 99 % {p99_error_us:.1f}"
    ).format_map(summary)
