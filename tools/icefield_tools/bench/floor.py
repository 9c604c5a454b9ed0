"""The best that this machine can do: a loop that only sleeps until absolute deadlines."""

import contextlib
import ctypes
import os
import time
from concurrent.futures import ThreadPoolExecutor

from icefield_tools.bench.intervals import NS_PER_US
from icefield_tools.bench.plugfest import Measurement
from icefield_tools.bench.series import Series

PRIORITY = 45  # the engine's
_TIMER_ABSTIME = 1
_PR_SET_TIMERSLACK = 29
_NS_PER_S = 1_000_000_000


def measure_floor(rpi_us: int, duration_s: float) -> Measurement:
    with ThreadPoolExecutor() as pool:  # so that the priority ends with the thread
        wakes_ns = pool.submit(_sleep_repeatedly, rpi_us * NS_PER_US, duration_s).result()
    series = Series(rpi_us)
    for number, wake_ns in enumerate(wakes_ns):
        series.add(wake_ns, number)
    return Measurement.of(series, rpi_us)


def _sleep_repeatedly(interval_ns: int, duration_s: float) -> list[int]:
    libc = ctypes.CDLL(None)
    libc.prctl(_PR_SET_TIMERSLACK, ctypes.c_ulong(1))
    with contextlib.suppress(PermissionError):
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(PRIORITY))
    timespec = (ctypes.c_long * 2)()
    wakes_ns = [time.monotonic_ns()]
    due_ns, end_ns = wakes_ns[0], wakes_ns[0] + duration_s * _NS_PER_S
    while due_ns < end_ns:
        # As in the engine, a stall skips slots.
        due_ns += ((wakes_ns[-1] - due_ns + interval_ns // 2) // interval_ns + 1) * interval_ns
        timespec[0], timespec[1] = divmod(due_ns, _NS_PER_S)
        libc.clock_nanosleep(time.CLOCK_MONOTONIC, _TIMER_ABSTIME, timespec, None)
        wakes_ns.append(time.monotonic_ns())
    return wakes_ns[1:]
