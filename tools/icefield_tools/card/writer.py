"""Copying an image to its target, and reading it back."""

import os
import sys
from collections.abc import Iterator

from icefield_tools.card.disk import Target
from icefield_tools.errors import CommandError

CHUNK_BYTES = 1 << 20


def write(image: bytes, target: Target) -> None:
    # O_EXCL makes the kernel refuse a disk that was mounted while we waited for the answer, and
    # O_DSYNC makes the progress that of the card, not of the cache.
    exclusive_or_whole = os.O_TRUNC if target.capacity_bytes is None else os.O_EXCL
    with open(os.open(target.path, os.O_WRONLY | os.O_DSYNC | exclusive_or_whole), "wb") as card:
        for _, chunk in _chunks(image, "Writing"):
            card.write(chunk)
            card.flush()


def verify(image: bytes, target: Target) -> None:
    with target.path.open("rb") as card:
        os.posix_fadvise(card.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)  # read the card itself
        for offset, chunk in _chunks(image, "Verifying"):
            if card.read(len(chunk)) != chunk:
                print(file=sys.stderr)
                raise CommandError(
                    f"{target.path} differs from the image in megabyte {offset // CHUNK_BYTES}: "
                    "try another card"
                )


def _chunks(image: bytes, activity: str) -> Iterator[tuple[int, bytes]]:
    for offset in range(0, len(image), CHUNK_BYTES):
        print(f"\r{activity} {100 * offset // len(image)} %", end="", file=sys.stderr, flush=True)
        yield offset, image[offset : offset + CHUNK_BYTES]
    print(f"\r{activity} 100 %", file=sys.stderr)
