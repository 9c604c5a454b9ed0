"""Prints the figures of docs/firmware.md: `make pru-figures`."""

from icefield_sim import PESSIMISTIC
from pru import test_all_at_once, test_dlr_frames, test_ptp, test_timed
from pru.bench import BROADCAST, US, Bench, frame, payloads, wire_ns
from pru.host import PORTS


def cut_through_ns(spacing_ns):
    delays = test_all_at_once.delays_beside_the_other_jobs
    return max(max(delays(PESSIMISTIC, port, spacing_ns)) for port in PORTS)


def link_status_ns():
    offsets_ns = range(-12 * US, 12 * US, 95)
    return max(max(test_dlr_frames.link_status_delays(PESSIMISTIC, p, offsets_ns)) for p in PORTS)


def idle_interval_error_ns():
    return max(max(test_timed.staggered_errors(Bench(PESSIMISTIC), port, 200)) for port in PORTS)


def lateness_beyond_one_frame_ns():
    return max(
        max(test_timed.lateness_at_line_rate(Bench(PESSIMISTIC), port, size, 200))
        - wire_ns(frame(size=size))
        for port in PORTS
        for size in (64, 65, 300, 1522)
    )


def residence_error_ns():
    bench = Bench(PESSIMISTIC)
    test_ptp.start_clock(bench)
    return max(test_ptp.residence_errors(bench))


def shortest_gap_bits():
    frames = [frame(BROADCAST, 64 + number % 64, number) for number in range(512)]
    for gap_bits in range(96, 0, -4):
        bench = Bench(PESSIMISTIC)
        for data in frames:
            for tap in bench.taps:
                tap.send(data, gap_bits=gap_bits)
        if len(payloads(bench.serve(sum(map(wire_ns, frames))))) < 2 * len(frames):
            return gap_bits + 4
    return 0


if __name__ == "__main__":
    print("Cut-through delay at line rate:", cut_through_ns(0), "ns")
    print("Cut-through delay with random gaps:", cut_through_ns(2000), "ns")
    print("Link loss to Link_Status:", link_status_ns(), "ns")
    print("Timed interval error, idle link:", idle_interval_error_ns(), "ns")
    print("Timed lateness at line rate, beyond one frame:", lateness_beyond_one_frame_ns(), "ns")
    print("Residence time error:", residence_error_ns(), "ns")
    print("Shortest gap that lost no frame:", shortest_gap_bits(), "bits")
