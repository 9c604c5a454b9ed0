"""Write an ICEv2 image to an SD card, and verify it.

example: icefield flash build/icev2/icefield-icev2.img /dev/sdX
"""

import argparse
from pathlib import Path

from icefield_tools.card import disk, writer
from icefield_tools.errors import CommandError

MAX_IMAGE_BYTES = 1 << 30
BOOT_SIGNATURE_OFFSET = 510
BOOT_SIGNATURE = b"\x55\xaa"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("image", type=Path, help="what `make image` wrote")
    parser.add_argument("card", type=Path, help="the whole card, or an existing file")
    parser.add_argument("--yes", action="store_true", help="do not ask first")


def run(arguments: argparse.Namespace) -> None:
    try:
        flash(arguments.image, arguments.card, ask=not arguments.yes)
    except OSError as error:
        raise CommandError(f"{error.filename or arguments.card}: {error.strerror}") from error


def flash(image_path: Path, card_path: Path, ask: bool) -> None:
    image = read_image(image_path)
    target = disk.inspect(card_path)
    if card_path.samefile(image_path):
        raise CommandError(f"{card_path} is the image itself")
    if target.capacity_bytes is not None and target.capacity_bytes < len(image):
        raise CommandError(f"{card_path} is too small: the image has {disk.megabytes(len(image))}")

    print(f"This overwrites {target.description}")
    if ask and not confirmed():
        raise CommandError("nothing was written")
    if disk.inspect(card_path) != target:
        raise CommandError(f"{card_path} has changed meanwhile; nothing was written")
    writer.write(image, target)
    writer.verify(image, target)
    print(f"{card_path} is ready")


def read_image(path: Path) -> bytes:
    """Refuse what is no disk image, as when the two arguments are swapped."""
    if path.stat().st_size <= MAX_IMAGE_BYTES and path.is_file():
        image = path.read_bytes()
        if image.startswith(BOOT_SIGNATURE, BOOT_SIGNATURE_OFFSET):
            return image
    raise CommandError(f"{path} is not a card image: `make image` builds one")


def confirmed() -> bool:
    try:
        return input("Everything on it will be lost. Type yes to go on: ").strip().lower() == "yes"
    except EOFError:
        return False
