"""Wireshark as the judge of captures."""

import subprocess


def dissect(path, *fields, where="frame"):
    """A tuple of texts for each frame."""
    options = ["-o", "ip.check_checksum:TRUE", "-o", "udp.check_checksum:TRUE"]
    command = ["tshark", "-r", path, *options, "-Y", where, "-T", "fields"]
    command += [word for field in fields for word in ("-e", field)]
    output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    return [tuple(line.split("\t")) for line in output.splitlines()]


def complaints(path):
    return dissect(path, "frame.number", where='_ws.malformed || _ws.expert.severity >= "warning"')
