"""Change keys in an owner's config file, and leave the rest of it as it was."""

import codecs
import os
import stat
import tempfile
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from tracker.config.decode import MAX_FILE_BYTES, read_toml
from tracker.config.load import parse_config
from tracker.errors import InputError, TrackerError
from tracker.text import read_text


def update_config(path: str | os.PathLike[str], changes: Mapping[str, object]) -> Path | None:
    """Set dotted keys; None removes one. Returns the backup, or None if nothing had to change.

    Comments, mode, owner and line endings stay. A result that is not a valid config raises
    `InputError`, and the file is left alone.
    """
    path = Path(path)
    read_toml(path, "config file")  # Raises the clear error for bad TOML.
    before = read_text(path, max_bytes=MAX_FILE_BYTES, what="config file")
    try:
        after = edited(before, changes)
    except InputError as error:
        raise InputError(f"{path} was not changed: {error}") from None
    if after == before:
        return None
    target = path.resolve()
    try:
        original, like = target.read_bytes(), target.stat()
        if not os.access(target, os.W_OK):
            raise PermissionError(0, "Permission denied")
        names = (Path(f"{target}.bak{f'.{n}' if n else ''}") for n in count())
        backup = next(name for name in names if not os.path.lexists(name))
        mode, owner = stat.S_IMODE(like.st_mode), (like.st_uid, like.st_gid)
        write_whole(backup, original, mode, owner)
        write_whole(target, _encode_like(original, after), mode, owner)
    except OSError as error:
        hint = " Use sudo." if isinstance(error, PermissionError) else ""
        raise TrackerError(f"{path} was not changed: {error.strerror}.{hint}") from None
    return backup


def edited(text: str, changes: Mapping[str, object]) -> str:
    """A config's text with the changes made. `InputError` if the result would not be valid."""
    wanted, result = tomllib.loads(text), text
    needed = {key: value for key, value in changes.items() if _set_key(wanted, key, value)}
    parse_config(wanted)
    try:
        for key, value in needed.items():
            document = tomlkit.parse(_with_table(result, key.rpartition(".")[0]))
            _set_key(document, key, value)
            result = tomlkit.dumps(document)
        # Read back by the loader's own parser, so that no key can land in the wrong table.
        faithful = repr(_sorted(tomllib.loads(result))) == repr(_sorted(wanted))
    except (TOMLKitError, tomllib.TOMLDecodeError):
        faithful = False
    if not faithful:
        lines = "; ".join(f"{key} = {value!r}" for key, value in changes.items())
        raise InputError(f"its layout cannot be edited safely. Set these by hand: {lines}")
    return result


def _with_table(text: str, key: str) -> str:
    """Add a missing table at the end. tomlkit misplaces it among tables that are out of order."""
    if key and not _set_key(tomllib.loads(text), key, None):
        longer = text.removesuffix("\n") + f"\n\n[{key}]\n"
        with suppress(tomllib.TOMLDecodeError):  # Its parent may be an inline table.
            tomllib.loads(longer)
            return longer
    return text


def _set_key(table: Any, key: str, value: object) -> bool:
    """Set or remove one key, and say whether that changed anything."""
    *parents, name = key.split(".")
    for parent in parents:
        if parent not in table:
            if value is None:
                return False
            table[parent] = {}
        table = table[parent]
        if not isinstance(table, Mapping):
            raise InputError(f"{key} cannot be set: {parent} is not a table")
    mutable: Any = table
    if value is None:
        return mutable.pop(name, None) is not None
    value = _plain(value)
    if type(table) is dict and table.get(name) == value:
        return False
    mutable[name] = value
    return True


def _plain(value: object) -> object:
    """Tuples as lists and numpy's floats as Python's, which is how they would be read back."""
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return float(value) if isinstance(value, float) else value


def _sorted(value: object) -> object:
    return sorted((k, _sorted(v)) for k, v in value.items()) if isinstance(value, dict) else value


def _encode_like(original: bytes, text: str) -> bytes:
    """Keep the line endings, a UTF-8 mark and a code page. A wide encoding becomes UTF-8."""
    narrow = original.replace(b"\0", b"")
    ending = "\r\n" if b"\r\n" in narrow else "\r" if b"\r" in narrow else "\n"
    text = text.replace("\n", ending)
    if narrow != original:
        return text.encode()
    try:
        original.decode()
    except UnicodeDecodeError:
        with suppress(UnicodeEncodeError):
            return text.encode("cp1252")
    return text.encode("utf-8-sig" if original.startswith(codecs.BOM_UTF8) else "utf-8")


def write_whole(path: Path, data: bytes, mode: int, owner: tuple[int, int] | None = None) -> None:
    """Write a file so that after a power cut it is whole, old or new."""
    handle, name = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
    draft = Path(name)
    try:
        with os.fdopen(handle, "wb") as file:
            made = os.fstat(handle)
            if owner and owner != (made.st_uid, made.st_gid):
                os.fchown(handle, *owner)
            os.fchmod(handle, mode)
            file.write(data)
            file.flush()
            os.fsync(handle)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    with suppress(OSError):  # The file is already in place, even if this sync fails.
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
