"""What Linux knows about a disk, and whether it is safe to overwrite."""

import os
import stat
from dataclasses import dataclass
from pathlib import Path

from icefield_tools.errors import CommandError

SYSFS_SECTOR_BYTES = 512  # whatever the disk's own sector size
SYSTEM_ROOT = Path("/")


@dataclass(frozen=True)
class Target:
    """A card or a file that may be overwritten."""

    path: Path
    description: str
    capacity_bytes: int | None = None  # a file grows as needed


def megabytes(size_bytes: int) -> str:
    return f"{size_bytes / 1e6:,.0f} MB"


def block_device_number(path: Path) -> str | None:
    """Return "major:minor", or None for anything but a block device."""
    status = path.stat()
    if not stat.S_ISBLK(status.st_mode):
        return None
    return f"{os.major(status.st_rdev)}:{os.minor(status.st_rdev)}"


def inspect(path: Path) -> Target:
    """Describe what `path` holds now, or refuse it."""
    if not path.exists():
        raise CommandError(f"{path} does not exist (lsblk lists the disks)")
    number = block_device_number(path)
    if number is None:
        if not path.is_file():
            raise CommandError(f"{path} is neither a disk nor a file")
        return Target(path, f"{path}: a file of {megabytes(path.stat().st_size)}")

    disk = (SYSTEM_ROOT / "sys/dev/block" / number).resolve()
    if (disk / "partition").exists():
        raise CommandError(f"{path} is a partition: name the whole card, /dev/{disk.parent.name}")
    # A card in a built-in slot is not "removable" to Linux, but its type tells it from eMMC.
    if _attribute(disk, "removable") != "1" and _attribute(disk, "device/type") != "SD":
        raise CommandError(f"{path} is not a removable disk")
    if _size_bytes(disk) == 0:
        raise CommandError(f"{path} has no card in it")
    if _attribute(disk, "ro") == "1":
        raise CommandError(f"{path} is write-protected")
    partitions = sorted(entry.parent for entry in disk.glob("*/partition"))
    for device in [disk, *partitions]:
        if use := _use_of(device):
            raise CommandError(f"/dev/{device.name} is {use}: release it first")
    return Target(path, _describe(path, disk, partitions), _size_bytes(disk))


def _attribute(device: Path, name: str) -> str:
    try:
        return (device / name).read_text(errors="replace").strip()
    except OSError:
        return ""


def _size_bytes(device: Path) -> int:
    return int(_attribute(device, "size") or 0) * SYSFS_SECTOR_BYTES


def _use_of(device: Path) -> str | None:
    node = f"/dev/{device.name}"
    for mount in _attribute(SYSTEM_ROOT, "proc/self/mountinfo").splitlines():
        _, _, number, _, mount_point, *rest = mount.split()
        # Btrfs shows a device number of its own, so the source's name counts too.
        if number == _attribute(device, "dev") or node in rest:
            return f"mounted on {mount_point}"
    if node in _attribute(SYSTEM_ROOT, "proc/swaps").split():
        return "in use as swap"
    holder = next(device.glob("holders/*"), None)
    return f"in use by {holder.name}" if holder else None


def _describe(path: Path, disk: Path, partitions: list[Path]) -> str:
    names = (_attribute(disk, f"device/{name}") for name in ("vendor", "model", "name"))
    model = " ".join(filter(None, names)) or "a removable disk"
    lines = [f"{path}: {model}, {megabytes(_size_bytes(disk))}"]
    lines += [f"  partition {each.name}, {megabytes(_size_bytes(each))}" for each in partitions]
    return "\n".join(lines)
