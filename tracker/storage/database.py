"""The state file: named JSON records in SQLite, written in the background."""

import logging
import math
import sqlite3
import threading
from contextlib import closing, suppress
from pathlib import Path
from typing import TypeVar, cast

import msgspec
from msgspec.structs import replace

from hal.interfaces import Clock
from tracker.control.events import Emit, Event
from tracker.control.memory import CONTROL_RECORD, Memory
from tracker.errors import TrackerError
from tracker.storage.latches import LOCK, LatchFiles, latches_in
from tracker.storage.ownership import ownership_remedy

log = logging.getLogger(__name__)

FORMAT_VERSION = 1
_RETRY_S = 30.0
_CLOSE_S = 5.0
_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
_SIDE_FILES = ("", "-wal", "-shm")

T = TypeVar("T")


class _DamagedError(Exception):
    """A state file that fails its own integrity check."""


class StateFile:
    """A `Store` that survives a power cut at any instant, and a bad disk with a warning.

    Beside the database lies an empty marker file that says "nothing newer failed to be written".
    It is removed on a failure, which works even on a full disk. The control record's latches lie
    there too, and one that is on in either place is on.
    """

    def __init__(self, path: Path, clock: Clock, emit: Emit) -> None:
        self.path = path
        self.was_damaged = False
        self.is_lock_stored: bool | None = None
        self._marker = path.with_suffix(".current")
        self._clock = clock
        self._emit = emit
        self._connection: sqlite3.Connection | None = None
        self._pending: dict[str, bytes] = {}
        self._lock = threading.Lock()
        self._writing = threading.Lock()
        self._failing = False
        self._unread = False
        self._records = self._read()
        self._latch_files = LatchFiles(path)
        self._latches = self._read_latches()
        marked = not self._unread and _exists(self._marker)
        self._pending["opened"] = msgspec.json.encode(clock.utc_s())
        self._write()
        self.is_current = marked and not self._failing
        self._task = clock.spawn("storage", self._write)

    @property
    def is_flushed(self) -> bool:
        return self._failing or not self._pending

    def load(self, name: str, kind: type[T]) -> T | None:
        record = self._decode(name, kind)
        if name != CONTROL_RECORD or not self._latches:
            return record
        memory = cast(Memory, record or Memory())
        operator = replace(memory.operator, **dict.fromkeys(self._latches, True))
        return cast(T, replace(memory, operator=operator))

    def save(self, name: str, record: object) -> None:
        self._records[name] = text = msgspec.json.encode(record)
        self._queue(name, text)

    def close(self) -> None:
        """Write what is pending, unless the disk hangs."""
        self._task.close()
        worker = threading.Thread(target=self._finish, name="storage-close", daemon=True)
        worker.start()
        worker.join(_CLOSE_S)

    def _decode(self, name: str, kind: type[T]) -> T | None:
        if name not in self._records:
            return None
        try:
            return msgspec.json.decode(self._records[name], type=kind)
        except (msgspec.MsgspecError, UnicodeError, RecursionError) as error:
            # Kept under another name, since the next save would overwrite it.
            self._queue(f"{name}.damaged", self._records.pop(name))
            self.was_damaged = True
            message = f"The stored {name} record is damaged ({error}), and was set aside."
            self._emit(Event("state_corrupt", "error", message))
            return None

    def _finish(self) -> None:
        self._write()
        with self._writing:
            self._disconnect()

    def _queue(self, name: str, text: bytes) -> None:
        latches = latches_in(text) if name == CONTROL_RECORD else None
        with self._lock:
            self._pending[name] = text
            before, self._latches = self._latches, self._latches if latches is None else latches
            if LOCK in before ^ self._latches:
                self.is_lock_stored = None
        # A failing disk is left alone between retries, except for a latch.
        if not self._failing or self._latches != before:
            self._task.wake()

    def _read_latches(self) -> frozenset[str]:
        recorded = latches_in(self._records.get(CONTROL_RECORD, b"")) or frozenset()
        try:
            return recorded | self._latch_files.read()
        except OSError as error:
            message = (
                f"Cannot look into {self.path.parent} ({error.strerror}). It may hold a "
                "maintenance lock, so the tracker starts locked, and will not stow for wind. Mend "
                "the folder and restart the service; then send unlock if it is still locked."
            )
            self._emit(Event("lock_unknown", "error", message))
            return recorded | {LOCK}

    def _read(self) -> dict[str, bytes]:
        try:
            return _read_records(self.path) if self.path.exists() else {}
        except _DamagedError as error:
            self._set_aside(str(error))
        except (sqlite3.Error, OSError) as error:
            # It may hold a lock or a newer format, so it is never overwritten unread.
            self._unread = _exists(self.path)
            self._fail(error)
        return {}

    def _set_aside(self, why: str) -> None:
        self.was_damaged = True
        stamp = int(self._clock.utc_s())
        while _exists(aside := Path(f"{self.path}.corrupt-{stamp}")):
            stamp += 1
        try:
            for suffix in _SIDE_FILES:
                with suppress(FileNotFoundError):
                    Path(f"{self.path}{suffix}").rename(f"{aside}{suffix}")
            fate = f"It was set aside as {aside.name}"
        except OSError as error:
            self._unread, fate = True, f"It could not be set aside ({error.strerror})"
        message = (
            f"The state file {self.path} is corrupt ({why}). {fate}. The tracker starts afresh, "
            "apart from a stored lock or emergency stop. Check the mode, and send any stow or stop "
            "command again."
        )
        self._emit(Event("state_corrupt", "error", message))

    def _write(self) -> float:
        with self._writing:
            with self._lock:
                batch, latches = dict(self._pending), self._latches
            if not batch:
                return math.inf
            try:
                try:
                    self._latch_files.write(latches)
                    if LOCK in latches:  # The file is enough to lock. To unlock takes both.
                        self._judge_lock(latches, stored=True)
                finally:
                    self._commit(batch)
            except Exception as error:
                self._fail(error)
                self._judge_lock(latches, stored=False)
                return _RETRY_S
            self._judge_lock(latches, stored=True)
            with self._lock:
                self._pending = {k: v for k, v in self._pending.items() if batch.get(k) is not v}
            if self._failing:
                self._failing = False
                self._emit(Event("storage_recovered", "info", "State is being stored again."))
        return 0.0

    def _judge_lock(self, written: frozenset[str], *, stored: bool) -> None:
        """Give the outcome of a write, unless the lock has changed since or was stored before."""
        with self._lock:
            if LOCK not in written ^ self._latches:
                self.is_lock_stored = self.is_lock_stored or stored

    def _commit(self, batch: dict[str, bytes]) -> None:
        if self._unread:
            raise OSError("the existing state file could not be read")
        self._connection = self._connection or _connect(self.path)
        with self._connection as transaction:
            transaction.executemany("REPLACE INTO records VALUES (?, ?)", batch.items())
        # Only a fresh position makes the file current again.
        if CONTROL_RECORD in batch and not _exists(self._marker):
            self._marker.touch()

    def _fail(self, error: Exception) -> None:
        self._disconnect()
        with suppress(OSError):
            self._marker.unlink()
        if not self._failing:
            self._failing = True
            if not isinstance(error, sqlite3.Error | OSError):
                log.error("Storing the state failed", exc_info=error)
            remedy = ownership_remedy(self.path.parent) or "Free some space or mend the disk"
            message = (
                f"Cannot store state in {self.path}: {error}. Tracking and stow go on, but a "
                f"restart may forget locks and holds. {remedy}."
            )
            self._emit(Event("storage_failed", "warning", message))

    def _disconnect(self) -> None:
        if self._connection:
            with suppress(sqlite3.Error):
                self._connection.close()
            with suppress(OSError):
                if not Path(f"{self.path}-wal").exists():
                    Path(f"{self.path}-shm").unlink()  # `_connect` made it, so SQLite leaves it.
        self._connection = None


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except OSError:
        return False


def _read_records(path: Path) -> dict[str, bytes]:
    # With no log to replay, `immutable` reads without making side files, on a read-only disk too.
    option = "mode=ro" if Path(f"{path}-wal").exists() else "immutable=1"
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?{option}", uri=True)) as database:
            (version,) = database.execute("PRAGMA user_version").fetchone()
            if version > FORMAT_VERSION:
                raise TrackerError(
                    f"{path} has format version {version}, from a newer solar-tracker; this one "
                    f"reads up to {FORMAT_VERSION}. Upgrade, or move the file away to start afresh."
                )
            if (verdict := database.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
                raise _DamagedError(verdict)
            tables = [name for (name,) in database.execute("SELECT name FROM sqlite_master")]
            if not tables:  # Cut off while it was being made.
                return {}
            if "records" not in tables:
                raise _DamagedError("it holds something else")
            query = "SELECT name, CAST(IFNULL(json, '') AS BLOB) FROM records"
            return dict(database.execute(query))
    except sqlite3.Error as error:
        if getattr(error, "sqlite_errorcode", 0) & 0xFF in (*_DAMAGE, sqlite3.SQLITE_ERROR, 0):
            raise _DamagedError(error) from None
        raise
    except UnicodeError as error:
        raise _DamagedError(error) from None


def _connect(path: Path) -> sqlite3.Connection:
    path.parent.mkdir(parents=True, exist_ok=True)
    # `unix-excl` keeps the log's index in memory, which spares the card a fifth of its writes.
    # The index's file must still exist, or a read-only disk could not be read after a crash.
    if not (index := Path(f"{path}-shm")).exists():
        index.touch()
    address = f"{path.absolute().as_uri()}?vfs=unix-excl"
    database = sqlite3.connect(address, timeout=1, check_same_thread=False, uri=True)
    try:
        database.executescript(
            f"""
            PRAGMA page_size = 1024;
            PRAGMA journal_mode = WAL;
            PRAGMA synchronous = FULL;
            PRAGMA wal_autocheckpoint = 200;
            BEGIN;
            CREATE TABLE IF NOT EXISTS records (name TEXT PRIMARY KEY, json BLOB) WITHOUT ROWID;
            PRAGMA user_version = {FORMAT_VERSION};
            COMMIT;
            """
        )
    except sqlite3.Error:
        database.close()
        raise
    return database
