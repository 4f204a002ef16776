"""A stand-in for the SD card: journalled ext4 on a loop device, whose sectors the kernel counts."""

import ctypes
import os
import subprocess
from contextlib import contextmanager
from pathlib import Path

# Linux writes a changed page back after 30 to 35 s. On a fast clock, `write_back` has to.
WRITE_BACK_S = 30


@contextmanager
def card_in(folder):
    """Yields the mounted folder. It has Raspberry Pi OS's block size and options. Needs root."""
    image, card = Path(folder, "card.img"), Path(folder, "card")
    card.mkdir()
    eager = "lazy_itable_init=0,lazy_journal_init=0"
    make = ["mkfs.ext4", "-q", "-b", "4096", "-E", eager, image, "128M"]
    subprocess.run(make, check=True, capture_output=True)
    subprocess.run(["mount", "-o", "loop,noatime", image, card], check=True)
    try:
        yield card
    finally:
        subprocess.run(["umount", "--lazy", card], check=True)
        image.unlink()


def write_back(folder):
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        assert ctypes.CDLL(None).syncfs(descriptor) == 0
    finally:
        os.close(descriptor)


def device_mb(folder):
    """All that was ever written to the folder's device."""
    write_back(folder)
    device = Path(folder).stat().st_dev
    stat = Path(f"/sys/dev/block/{os.major(device)}:{os.minor(device)}/stat")
    return int(stat.read_text().split()[6]) * 512 / 1e6
