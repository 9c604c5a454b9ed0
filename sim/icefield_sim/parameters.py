"""What the vendor's documents leave open or contradict. docs/simulator.md explains each."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import Any

from .native import lib


@dataclass(frozen=True)
class Parameters:
    iep_load_cycles: int
    mii_load_cycles: int
    mdio_load_cycles: int
    store_extra_cycles: int
    unaligned_extra_cycles: int
    contention_cycles: int
    ocmc_load_cycles: int
    ocmc_store_cycles: int
    push_spacing_cycles: int
    rx_delay_100_mbit_cycles: int
    rx_delay_10_mbit_cycles: int
    link_loss_ns: int
    link_up_ns: int
    mdio_poll_ns: int
    carry_is_borrow: bool
    has_xchg_and_iloop: bool
    bit_20_clears_eof: bool
    reset_in_preamble_loses_frame: bool
    rx_errors_clear_by_write: bool
    underflow_after_eof: bool
    underflow_comes_early: bool
    frames_queue_behind_eof: bool
    gpcfg_1_selects_mii: bool
    tx_clock_delay_matters: bool
    mii_events_on_at_reset: bool
    count_write_clears: bool
    watchdog_counts_down: bool
    watchdog_write_rearms: bool
    link_pin_inverted: bool
    unaligned_arm_access_faults: bool


def _from_c(struct: Any) -> Parameters:
    return Parameters(**{name: getattr(struct, name) for name in dir(struct)})


PESSIMISTIC = _from_c(lib.sim_pessimistic)
OPTIMISTIC = _from_c(lib.sim_optimistic)


def each_end() -> Iterator[tuple[str, Parameters]]:
    """Both sets, then the pessimistic one with each parameter in turn at its other end."""
    yield "pessimistic", PESSIMISTIC
    yield "optimistic", OPTIMISTIC
    for field in fields(Parameters):
        other_end = getattr(OPTIMISTIC, field.name)
        if other_end != getattr(PESSIMISTIC, field.name):
            yield f"{field.name}={other_end}", replace(PESSIMISTIC, **{field.name: other_end})
