"""Decode a user's text file, however an editor or a spreadsheet saved it."""

import codecs
import os
import re
import zlib
from collections.abc import Generator, Iterator
from itertools import chain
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
_LONGEST_LINE_BYTES = 16_000_000
_GZIP_MARK = b"\x1f\x8b"
_GZIP_FORMAT = 16 + zlib.MAX_WBITS  # as zlib names it
_ARCHIVE_MARKS = (b"PK\x03\x04", _GZIP_MARK, b"\xd0\xcf\x11\xe0")
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x1a\x1c-\x1f]")
_DOS_END_OF_FILE = "\x1a"


class UnreadableError(InputError):
    """The error for a file that cannot be read as text. The caller adds the file's name."""


def read_text(path: str | os.PathLike[str], *, max_bytes: int, what: str) -> str:
    """Return a file's text with plain newlines and no byte order mark.

    `what` names the kind of file in messages, such as "config file".
    """
    try:
        return "".join(read_blocks(path, max_bytes=max_bytes))
    except UnreadableError as error:
        raise InputError(f"{what} {os.fspath(path)} {error}") from error


def read_blocks(
    path: str | os.PathLike[str], *, max_bytes: int, gunzip: bool = False
) -> Generator[str, None, None]:
    """The text of `read_text` in blocks of whole lines, for a file too large to hold at once.

    With `gunzip`, the file may be gzipped, and `max_bytes` also bounds what it unpacks to.
    """
    lines, chunks = 0, _chunks(Path(path), max_bytes)
    if gunzip:
        first = next(chunks, b"")
        chunks = chain([first], chunks)
        if first.startswith(_GZIP_MARK):
            chunks = _gunzipped(chunks, max_bytes)
    for block in _decoded(chunks):
        # Files that were joined end to end have a mark at the start of each.
        text = block.replace("\ufeff", "").removesuffix(_DOS_END_OF_FILE)
        text = text.replace("\r\n", "\n").replace("\r", "\n")
        if found := _CONTROL_CHARACTER.search(text):
            line = lines + text.count("\n", 0, found.start()) + 1
            raise UnreadableError(f"has binary data on line {line}; save it as plain text")
        lines += text.count("\n")
        yield text


def _chunks(path: Path, max_bytes: int) -> Iterator[bytes]:
    try:
        with path.open("rb", buffering=0) as file:
            # A pipe or a device reports no size, so the reads have their own bound.
            room = max_bytes + 1 if os.fstat(file.fileno()).st_size <= max_bytes else 0
            while room:
                chunk = file.read(min(room, _CHUNK_BYTES))
                if not chunk:
                    return
                if room := room - len(chunk):
                    yield chunk
    except FileNotFoundError as error:
        raise UnreadableError("does not exist") from error
    except IsADirectoryError as error:
        raise UnreadableError("is a directory, not a file") from error
    except OSError as error:
        raise UnreadableError(f"cannot be read: {error.strerror}") from error
    raise UnreadableError(f"is larger than the limit of {max_bytes:,} bytes")


def _gunzipped(chunks: Iterator[bytes], max_bytes: int) -> Iterator[bytes]:
    member, size = zlib.decompressobj(_GZIP_FORMAT), 0
    for packed in chunks:
        # Files that were joined end to end have several members, and zeros may follow one.
        while packed := packed.lstrip(b"\0") if member.eof else packed:
            if member.eof:
                member = zlib.decompressobj(_GZIP_FORMAT)
            try:
                chunk = member.decompress(packed, _CHUNK_BYTES)
            except zlib.error as error:
                raise UnreadableError("is a damaged gzip file; copy or export it again") from error
            if (size := size + len(chunk)) > max_bytes:
                raise UnreadableError(f"unpacks to more than the limit of {max_bytes:,} bytes")
            if chunk:
                yield chunk
            packed = member.unused_data if member.eof else member.unconsumed_tail
    if not member.eof:
        raise UnreadableError("is a gzip file that was cut short; copy or export it again")


def _decoded(chunks: Iterator[bytes]) -> Iterator[str]:
    first = b""
    while len(first) < _SAMPLE_BYTES and (chunk := next(chunks, b"")):
        first += chunk
    if first.startswith(_ARCHIVE_MARKS):
        raise UnreadableError("is an archive or a workbook; unpack it, or save it as plain text")
    chunks = chain([first], chunks)
    if encoding := _wide_encoding(first[:_SAMPLE_BYTES]):
        chunks = _as_utf8(chunks, encoding)
    for block in _whole_lines(chunks):
        try:
            yield block.decode("utf-8")
        except UnicodeDecodeError:
            # A code page cannot be told from its bytes. All of them agree on keys and numbers.
            yield block.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")


def _as_utf8(chunks: Iterator[bytes], encoding: str) -> Iterator[bytes]:
    try:
        yield from map(str.encode, codecs.iterdecode(chunks, encoding))
    except UnicodeDecodeError as error:
        raise UnreadableError(f"is cut short or is not text: bad {error.encoding}") from error


def _whole_lines(chunks: Iterator[bytes]) -> Iterator[bytes]:
    rest = b""
    for chunk in chunks:
        data = rest + chunk
        # A carriage return at the very end may be half of a Windows newline.
        end = max(data.rfind(b"\n"), data.rfind(b"\r", 0, -1)) + 1
        rest = data[end:]
        if len(rest) > _LONGEST_LINE_BYTES:
            raise UnreadableError(f"has a line of more than {_LONGEST_LINE_BYTES:,} bytes")
        yield data[:end]
    yield rest


def _wide_encoding(sample: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if sample.startswith(mark):
            return encoding
    lanes = [sample[offset::4] for offset in range(4)]
    zeros = tuple(4 * lane.count(0) > len(lane) for lane in lanes)
    return _WIDE_ENCODINGS.get(zeros)
