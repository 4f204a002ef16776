"""One file of the spool: a header line, then checked frames of a single deflate stream."""

import os
import re
import struct
import sys
import zlib
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

from tracker.storage.durable import replace_durably, sync

FORMAT_VERSION = 1
_HEADER = b"solar-tracker spool %d\n" % FORMAT_VERSION
_ANY_HEADER = re.compile(rb"solar-tracker spool (\d{1,9})\n")
_NAME = re.compile(r"([0-9]{16}|[1-9][0-9]{16,})\.spool")
_LINE = re.compile(rb"(#|[\w/-]{1,100}) (.*)", re.DOTALL)  # The topic must be fit to publish.
_FRAME = struct.Struct("<II")  # The length and the CRC-32 of the bytes that follow.
_RAW_DEFLATE = -15
_MAX_FILE_BYTES = 4_000_000
_USUAL_BYTES = 28_672  # A full file of a two-axis tracker's records has 24 kB.
_MAX_LINE_BYTES = 1_000_000
_RESERVE_BYTES = 4_000_000  # Left free for the state file, which holds locks and positions.


class NewerFormatError(Exception):
    """The error for a file that a later release wrote."""


class Segment:
    """One file of `count` messages, numbered from `first`. It is in memory until it is saved."""

    __slots__ = ("_name", "copy", "count", "damaged", "directory", "first", "unsaved")

    def __init__(self, directory: Path, first: int) -> None:
        self.directory = directory
        self.first = first
        self.count = 0
        self.damaged = False
        self.unsaved: bytearray | None = None
        self.copy: Path | None = None
        """The file on the disk that holds its beginning, while it lies in RAM."""
        # pathlib interns names. Doing that anew for each message churns a table of some 2 MB.
        self._name = sys.intern(f"{first:016d}.spool")

    @property
    def path(self) -> Path:
        return self.directory / self._name

    @property
    def end(self) -> int:
        return self.first + self.count

    def count_from(self, number: int) -> int:
        return max(self.end - max(self.first, number), 0)

    def is_in(self, directory: Path) -> bool:
        return self.unsaved is None and self.directory == directory

    def save(self, directory: Path, *, as_copy: bool = False) -> None:
        """Move or copy it to a folder. An earlier copy is added to, which costs the disk least."""
        target, content = directory / self._name, b""
        copied = target.stat().st_size if self.copy and target.exists() else 0
        with suppress(FileNotFoundError):  # Its messages are counted as lost when their turn comes.
            content = self.read(copied)
        if copied:
            _append(target, content)
            sync(target)
        else:
            replace_durably(target, content, _RESERVE_BYTES, _USUAL_BYTES if as_copy else 0)
        self.copy = target if as_copy else None
        if not as_copy:
            self.remove()
            self.directory, self.unsaved = directory, None

    def read(self, offset: int) -> bytes:
        if self.unsaved is not None:
            return bytes(self.unsaved[offset:])
        with self.path.open("rb") as file:
            file.seek(offset)
            return file.read(_MAX_FILE_BYTES)

    def sync(self) -> None:
        if self.unsaved is None:
            sync(self.path)

    def remove(self) -> None:
        """Delete it. The latest damaged file is kept, under a name that is never read."""
        for path in filter(None, (self.copy, self.path if self.unsaved is None else None)):
            with suppress(OSError):  # At worst, its messages are sent again after a restart.
                if self.damaged:
                    path.replace(path.with_name("damaged"))
                else:
                    path.unlink()


def find_segments(*directories: Path) -> list[Segment]:
    """The files in order. Each holds the messages up to the next; the last has to be counted.

    Of two with one name, the later folder's is a copy of the other's beginning, or else it wins.
    """
    by_first: dict[int, Segment] = {}
    for directory in dict.fromkeys(directories):
        with suppress(FileNotFoundError, NotADirectoryError):
            for path in list(directory.iterdir()):
                if match := _NAME.fullmatch(path.name):
                    new = Segment(directory, int(match[1]))
                    if (old := by_first.setdefault(new.first, new)) is new:
                        continue
                    if old.read(0).startswith(new.read(0)):
                        old.copy = path
                    else:
                        old.remove()
                        by_first[new.first] = new
    found = [by_first[first] for first in sorted(by_first)]
    for segment, following in pairwise(found):
        segment.count = following.first - segment.first
    return found


class Writer:
    """The writer of one new segment. After an `OSError`, it must not be used again."""

    def __init__(self, segment: Segment) -> None:
        self.segment = segment
        self._deflate = zlib.compressobj(wbits=_RAW_DEFLATE)
        segment.unsaved = bytearray(_HEADER)

    def write(self, topic: str, payload: bytes) -> None:
        data = self._deflate.compress(topic.encode() + b" " + payload)
        data += self._deflate.flush(zlib.Z_SYNC_FLUSH)
        frame = _FRAME.pack(len(data), zlib.crc32(data)) + data
        if self.segment.unsaved is None:
            _append(self.segment.path, frame)
        else:
            self.segment.unsaved += frame


def _append(path: Path, content: bytes) -> None:
    # Opened each time, and never made here, so that a deleted file is noticed.
    with path.open("r+b") as file:
        file.seek(0, os.SEEK_END)
        file.write(content)


class Reader:
    """A reader of one segment from its start, which also works while the segment grows."""

    def __init__(self, segment: Segment) -> None:
        self.segment = segment
        self.unreadable_bytes = 0
        """What lay beyond the last good frame, when `frames` ended."""
        self._inflate = zlib.decompressobj(_RAW_DEFLATE)
        self._offset = 0

    def frames(self) -> Iterator[tuple[str, bytes]]:
        """The topic and payload of each frame not yet read, up to the end or the first damage."""
        data = memoryview(self.segment.read(self._offset))
        if self._offset == 0:
            header = _ANY_HEADER.match(data)
            if not header:
                self.unreadable_bytes = len(data)
                return
            if int(header[1]) > FORMAT_VERSION:
                raise NewerFormatError(f"it has format {int(header[1])}, from a newer release")
            self._offset, data = header.end(), data[header.end() :]
        while (frame := self._unpack(data)) is not None:
            size, topic, payload = frame
            self._offset, data = self._offset + size, data[size:]
            yield topic, payload
        self.unreadable_bytes = len(data)

    def _unpack(self, data: memoryview) -> tuple[int, str, bytes] | None:
        if len(data) < _FRAME.size:
            return None
        length, checksum = _FRAME.unpack_from(data)
        body = data[_FRAME.size : _FRAME.size + length]
        if not 0 < length == len(body) or zlib.crc32(body) != checksum:
            return None
        with suppress(zlib.error):
            line = self._inflate.decompress(body, _MAX_LINE_BYTES)
            if len(line) < _MAX_LINE_BYTES and (parts := _LINE.fullmatch(line)):
                return _FRAME.size + length, parts[1].decode(), parts[2]
        return None
