"""What tshark makes of frames."""

import subprocess

from scapy.utils import RawPcapWriter

ETHERNET = 1
STRICT = ("eth.fcs:Always", "eth.check_fcs:TRUE", "udp.check_checksum:TRUE")


def dissect(folder, frames, fields):
    """The fields of each frame, whose FCS tshark checks too."""
    path = folder / "frames.pcap"
    with RawPcapWriter(str(path), linktype=ETHERNET) as capture:
        for each in frames:
            capture.write(each.data + each.fcs)
    command = ["tshark", "-n", "-r", path, "-Tfields"]
    command += [f"-o{each}" for each in STRICT] + [f"-e{each}" for each in fields]
    lines = subprocess.run(command, check=True, capture_output=True, text=True).stdout.splitlines()
    return [dict(zip(fields, line.split("\t"), strict=True)) for line in lines]
