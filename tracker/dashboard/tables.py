"""The history file's format, and opening one."""

import logging
import sqlite3
import time
from contextlib import suppress
from pathlib import Path

from tracker.dashboard.messages import AXES, COLUMNS
from tracker.errors import InputError, TrackerError

log = logging.getLogger(__name__)

FORMAT_VERSION = 1
QUARTER_S = 900
# A file that lacks one of these gains it when it is opened, so a new field needs no new version.
RECORD_COLUMNS = tuple(column.name for column in COLUMNS)
# A change to these, or to their order, is a new format version.
MEANS = (
    *("expected_poa_w_m2", "actual_poa_w_m2", "expected_ghi_w_m2", "actual_ghi_w_m2"),
    *(f"{axis}{suffix}" for axis in AXES for suffix in ("_setpoint_deg", "_deg")),
)

_APPLICATION_ID = int.from_bytes(b"STdh")
# Row ids go up with arrival, so the oldest rows are found without trusting any clock.
_SCHEMA = f"""
BEGIN;
CREATE TABLE trackers (id INTEGER PRIMARY KEY, name TEXT UNIQUE NOT NULL, listed NOT NULL);
CREATE TABLE records (tracker, time_s, seq);
CREATE UNIQUE INDEX records_once ON records (tracker, time_s, ifnull(seq, -1));
CREATE TABLE quarters (
    tracker, time_s, wind_m_s, {", ".join(f"sum_{name}, count_{name}" for name in MEANS)},
    UNIQUE (tracker, time_s)
);
CREATE TABLE days (tracker, date, time_s, expected_kwh_m2, actual_kwh_m2, UNIQUE (tracker, date));
CREATE TABLE events (tracker, time, code, severity, message);
CREATE INDEX events_by_tracker ON events (tracker);
CREATE UNIQUE INDEX events_once ON events (tracker, time, code, message);
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""


def open_tables(path: Path) -> sqlite3.Connection:
    """Open a history, or make one. A corrupt one is set aside; any other file is left alone."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            return _open(path)
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_NOTADB:
                raise _foreign(path) from None
            if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_CORRUPT:
                raise
        aside = f"{path}.corrupt-{time.time_ns()}"
        for suffix in ("", "-wal", "-shm"):
            with suppress(FileNotFoundError):
                Path(f"{path}{suffix}").rename(f"{aside}{suffix}")
        log.warning("The history was corrupt, and was set aside as %s", aside)
        return _open(path)
    except (sqlite3.Error, OSError) as error:
        raise TrackerError(f"cannot open the history {path}: {error}") from error


def _open(path: Path) -> sqlite3.Connection:
    database = sqlite3.connect(path, check_same_thread=False)
    try:
        if not database.execute("SELECT 1 FROM sqlite_master").fetchall():
            database.executescript(_SCHEMA)
        elif database.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
            raise _foreign(path)
        if (version := database.execute("PRAGMA user_version").fetchone()[0]) > FORMAT_VERSION:
            raise TrackerError(
                f"{path} has format version {version}, from a newer solar-tracker; this one reads "
                f"up to {FORMAT_VERSION}. Upgrade, or name another file with --history."
            )
        present = {row[1] for row in database.execute("PRAGMA table_info(records)")}
        if missing := [name for name in RECORD_COLUMNS if name not in present]:
            additions = "".join(f'ALTER TABLE records ADD COLUMN "{name}";' for name in missing)
            database.executescript(f"BEGIN; {additions} COMMIT;")
        database.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;"
            "PRAGMA journal_size_limit = 4000000;"
        )
    except BaseException:
        database.close()
        raise
    database.row_factory = sqlite3.Row
    return database


def _foreign(path: Path) -> InputError:
    return InputError(f"{path} is not a dashboard history; move it, or name another with --history")
