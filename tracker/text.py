"""Decode a user's text file, however an editor or a spreadsheet saved it."""

import codecs
import os
import re
from pathlib import Path

from tracker.errors import InputError

# UTF-32 comes first because its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Mostly-ASCII text in a wide encoding has zeros at these places in every four bytes.
_WIDE_ENCODINGS: dict[tuple[bool, ...], str] = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
_SAMPLE_BYTES = 4096
_CHUNK_BYTES = 1 << 20
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x1a\x1c-\x1f]")
_DOS_END_OF_FILE = "\x1a"


def read_text(path: str | os.PathLike[str], *, max_bytes: int, what: str) -> str:
    """Return a file's text with plain newlines and no byte order mark.

    `what` names the kind of file in messages, such as "config file".
    """
    label = f"{what} {os.fspath(path)}"
    data = _read_bytes(Path(path), max_bytes, label)
    try:
        text = _decode(data)
    except UnicodeDecodeError as error:
        raise InputError(
            f"{label} is cut short or is not text: bad {error.encoding} at byte {error.start}"
        ) from error
    text = text.lstrip("\ufeff").removesuffix(_DOS_END_OF_FILE)
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if found := _CONTROL_CHARACTER.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(f"{label} has binary data on line {line}; save it as plain text")
    return text


def _read_bytes(path: Path, max_bytes: int, label: str) -> bytes:
    try:
        with path.open("rb", buffering=0) as file:
            # A pipe or a device reports no size, so the reads have their own bound.
            room = max_bytes + 1 if os.fstat(file.fileno()).st_size <= max_bytes else 0
            chunks: list[bytes] = []
            while room:
                chunk = file.read(min(room, _CHUNK_BYTES))
                if not chunk:
                    return b"".join(chunks)
                chunks.append(chunk)
                room -= len(chunk)
    except FileNotFoundError as error:
        raise InputError(f"{label} does not exist") from error
    except IsADirectoryError as error:
        raise InputError(f"{label} is a directory, not a file") from error
    except OSError as error:
        raise InputError(f"{label} cannot be read: {error.strerror}") from error
    raise InputError(f"{label} is larger than the limit of {max_bytes:,} bytes")


def _decode(data: bytes) -> str:
    if encoding := _wide_encoding(data[:_SAMPLE_BYTES]):
        return data.decode(encoding)
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # A code page cannot be told from its bytes. All of them agree on keys and numbers.
        return data.decode("cp1252", errors="replace")


def _wide_encoding(sample: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if sample.startswith(mark):
            return encoding
    lanes = [sample[offset::4] for offset in range(4)]
    zeros = tuple(4 * lane.count(0) > len(lane) for lane in lanes)
    return _WIDE_ENCODINGS.get(zeros)
