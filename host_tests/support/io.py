"""Waiting on a scanner's class 1 connections."""

from support.device import wait_for


def wait_for_inputs(connection, data):
    wait_for(
        lambda: connection.latest and connection.latest.data == data,
        lambda: f"the inputs are {connection.latest}, not {data!r}",
    )


def next_packets(connection, count):
    connection.take_packets()
    wait_for(lambda: len(connection.packets) >= count, lambda: "the inputs have stopped")
    return connection.take_packets()


def assert_unbroken(packets):
    numbers = [packet.sequence_number for packet in packets]
    assert numbers == list(range(numbers[0], numbers[0] + len(numbers)))
