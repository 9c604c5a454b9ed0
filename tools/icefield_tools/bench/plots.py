"""Interval over time, and its distribution: as SVG, and as two lines for a terminal."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape

from icefield_tools.bench.intervals import NS_PER_US
from icefield_tools.bench.plugfest import Measurement, Verdict

_BARS = " ▁▂▃▄▅▆▇█"
_TEXT_COLUMNS = 49  # odd, so that the mean has the middle one
_WIDTH, _HEIGHT = 960, 400
_TOP, _BOTTOM = 80, 350
_TIME_LEFT, _TIME_RIGHT = 80, 660
_COUNT_LEFT, _COUNT_RIGHT = 700, 940
_BINS = 54
_TICKS = 5
_MARGIN = 1.15
_LEAST_REACH_NS = 100
_INK, _GRID, _DATA, _LIMIT = "#222", "#ddd", "#1f6fb4", "#c0392b"


def _reach_ns(measured: Measurement) -> float:
    return max(measured.jitter_ns, _LEAST_REACH_NS)


def _envelope(measured: Measurement, columns: int) -> dict[int, tuple[int, int]]:
    """The shortest and the longest interval in each column of time, so no outlier is lost."""
    first_ns = min(measured.times_ns)
    span_ns = max(measured.times_ns) - first_ns + 1
    found: dict[int, tuple[int, int]] = {}
    for time_ns, interval_ns in zip(measured.times_ns, measured.intervals_ns, strict=True):
        column = (time_ns - first_ns) * columns // span_ns
        shortest, longest = found.get(column, (interval_ns, interval_ns))
        found[column] = min(shortest, interval_ns), max(longest, interval_ns)
    return found


def _histogram(values: Sequence[int], low: float, high: float, bins: int) -> list[int]:
    counts = [0] * bins
    for value in values:
        counts[min(max(int((value - low) * bins / (high - low)), 0), bins - 1)] += 1
    return counts


def _bars(heights: Sequence[float]) -> str:
    top = max(heights) or 1
    return "".join(_BARS[math.ceil(each / top * (len(_BARS) - 1))] for each in heights)


def as_text(measured: Measurement) -> list[str]:
    mean_ns, reach_ns = measured.mean_ns, _reach_ns(measured)
    jitters_ns = [0.0] * _TEXT_COLUMNS
    for column, extremes in _envelope(measured, _TEXT_COLUMNS).items():
        jitters_ns[column] = max(abs(each - mean_ns) for each in extremes)
    low_ns, high_ns = max(mean_ns - reach_ns, 0), mean_ns + reach_ns
    counts = _histogram(measured.intervals_ns, low_ns, high_ns, _TEXT_COLUMNS)
    return [
        f"jitter over time |{_bars(jitters_ns)}| up to {measured.jitter_ns / NS_PER_US:.2f} us",
        f"distribution     |{_bars([math.log1p(count) for count in counts])}| "
        f"{low_ns / NS_PER_US:.1f} to {high_ns / NS_PER_US:.1f} us",
    ]


@dataclass(frozen=True)
class _Axis:
    low: float
    high: float
    start_px: float
    end_px: float

    def px(self, value: float) -> float:
        part = (value - self.low) / (self.high - self.low)
        return round(self.start_px + part * (self.end_px - self.start_px), 1)

    def ticks(self) -> list[float]:
        rough = (self.high - self.low) / _TICKS
        power = 10 ** math.floor(math.log10(rough))
        step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
        return [n * step for n in range(math.ceil(self.low / step), int(self.high / step) + 1)]


def _text(x: float, y: float, text: str, anchor: str = "start", colour: str = _INK) -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}" fill="{colour}">{escape(text)}</text>'


def _line(x1: float, y1: float, x2: float, y2: float, colour: str = _GRID) -> str:
    return f'<path d="M{x1} {y1}L{x2} {y2}" stroke="{colour}"/>'


def _interval_axis(verdict: Verdict, intervals: _Axis) -> Iterator[str]:
    yield _text(_TIME_LEFT, _TOP - 8, "interval (µs)", "middle")
    for tick_ns in intervals.ticks():
        y = intervals.px(tick_ns)
        yield _line(_TIME_LEFT, y, _COUNT_RIGHT, y)
        yield _text(_TIME_LEFT - 6, y + 4, f"{tick_ns / NS_PER_US:.9g}", "end")
    for sign in (-1, 1):
        limit_ns = verdict.measured.mean_ns * (1 + sign * verdict.test.jitter_limit / 100)
        if intervals.low < limit_ns < intervals.high:
            y = intervals.px(limit_ns)
            yield _line(_TIME_LEFT, y, _COUNT_RIGHT, y, _LIMIT)
            yield _text(_COUNT_RIGHT, y - 4, "limit", "end", _LIMIT)


def _over_time(measured: Measurement, intervals: _Axis) -> Iterator[str]:
    span_s = (max(measured.times_ns) - min(measured.times_ns) + 1) / 1e9
    seconds = _Axis(0, span_s, _TIME_LEFT, _TIME_RIGHT)
    for tick in seconds.ticks():
        yield _line(seconds.px(tick), _TOP, seconds.px(tick), _BOTTOM)
        yield _text(seconds.px(tick), _BOTTOM + 16, f"{tick:g}", "middle")
    yield _text((_TIME_LEFT + _TIME_RIGHT) / 2, _BOTTOM + 36, "time (s)", "middle")
    strokes = "".join(
        f"M{_TIME_LEFT + column} {intervals.px(shortest)}V{intervals.px(longest)}"
        for column, (shortest, longest) in _envelope(measured, _TIME_RIGHT - _TIME_LEFT).items()
    )
    yield f'<path d="{strokes}" stroke="{_DATA}" stroke-width="1.5" stroke-linecap="round"/>'


def _distribution(measured: Measurement, intervals: _Axis) -> Iterator[str]:
    counts = _histogram(measured.intervals_ns, intervals.low, intervals.high, _BINS)
    decades = len(str(max(counts)))
    powers = _Axis(-0.5, decades, _COUNT_LEFT, _COUNT_RIGHT)
    for power in range(decades + 1):
        yield _line(powers.px(power), _TOP, powers.px(power), _BOTTOM)
        yield _text(powers.px(power), _BOTTOM + 16, f"1e{power}", "middle")
    yield _text((_COUNT_LEFT + _COUNT_RIGHT) / 2, _BOTTOM + 36, "intervals", "middle")
    height = (_BOTTOM - _TOP) / _BINS
    for number, count in enumerate(counts):
        if count:
            y, width = _BOTTOM - (number + 1) * height, powers.px(math.log10(count)) - _COUNT_LEFT
            place = f'x="{_COUNT_LEFT}" y="{y}" width="{width:.1f}" height="{height}"'
            yield f'<rect {place} fill="{_DATA}"/>'


def as_svg(title: str, verdict: Verdict) -> str:
    """Both plots share the axis of intervals, which shows the limit if the data comes near it."""
    measured = verdict.measured
    reach_ns = _MARGIN * _reach_ns(measured)
    low_ns, high_ns = max(measured.mean_ns - reach_ns, 0), measured.mean_ns + reach_ns
    intervals = _Axis(low_ns, high_ns, _BOTTOM, _TOP)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {_HEIGHT}"'
        f' width="{_WIDTH}" height="{_HEIGHT}" font-family="sans-serif" font-size="13">',
        '<rect width="100%" height="100%" fill="white"/>',
        _text(20, 24, title),
        _text(20, 44, str(verdict), colour=_INK if verdict.passes else _LIMIT),
        *_interval_axis(verdict, intervals),
        *_over_time(measured, intervals),
        *_distribution(measured, intervals),
        "</svg>\n",
    ]
    return "\n".join(parts)
