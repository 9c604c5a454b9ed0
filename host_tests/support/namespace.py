"""The tests run in a network of their own: no packet leaves it, and every port is free."""

import ctypes
import os
import subprocess
from pathlib import Path

import pytest

CLONE_NEWUSER = 0x10000000
CLONE_NEWNET = 0x40000000


def enter_private_network():
    user, group = os.geteuid(), os.getegid()
    libc = ctypes.CDLL(None, use_errno=True)
    if libc.unshare(CLONE_NEWNET | (CLONE_NEWUSER if user else 0)):
        cause = os.strerror(ctypes.get_errno())
        raise pytest.UsageError(f"the tests need a network namespace, and got none: {cause}")
    if user:
        Path("/proc/self/setgroups").write_text("deny")
        Path("/proc/self/uid_map").write_text(f"0 {user} 1")
        Path("/proc/self/gid_map").write_text(f"0 {group} 1")
    os.environ["PATH"] += ":/usr/sbin:/sbin"
    ip("link set lo up")


def ip(arguments):
    return subprocess.check_output(["ip", *arguments.split()], text=True)
