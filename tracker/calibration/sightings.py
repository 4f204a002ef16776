"""Sightings, and the file that keeps them from one run to the next."""

import fcntl
import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from itertools import count
from pathlib import Path
from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from tracker.config import Config
from tracker.config.edit import write_whole
from tracker.errors import InputError, TrackerError
from tracker.text import read_text

MAX_SIGHTINGS = 500
SHADOW_ERROR_DEG = 0.15
"""What a sighting by eye is taken to be good to, unless the residuals say worse."""

_VERSION = 1
_MAX_BYTES = 1_000_000
_EARLIEST, _LATEST = datetime(1900, 1, 1, tzinfo=UTC), datetime(2201, 1, 1, tzinfo=UTC)


class Sighting(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A time, and the measured angles that then faced the sun as nearly as the axes can."""

    time: Annotated[datetime, Meta(tz=True)]
    angles_deg: dict[str, Annotated[float, Meta(ge=-1080, le=1080)]]
    source: Literal["shadow", "poa", "dni"] = "shadow"
    error_deg: Annotated[float, Meta(ge=0.001, le=90)] = SHADOW_ERROR_DEG
    """One standard deviation, on the sky."""
    shadow_deg: Annotated[float, Meta(ge=-90, le=90)] | None = None
    """One-axis mounts: the angle of the shadow that is left along the axis, if it was measured."""

    def __post_init__(self) -> None:
        if not _EARLIEST <= self.time < _LATEST:
            raise InputError("a sighting's time must be from 1900 to 2200")


class _Header(msgspec.Struct):
    """The part of the sightings file that every version has."""

    version: int


class _Stored(_Header, forbid_unknown_fields=True):
    """The whole sightings file."""

    mount: str
    travel_deg: dict[str, tuple[float, float]]
    sightings: list[Sighting]


class SightingsFile:
    """The stored sightings of one tracker. They hold axis angles, so they outlive an alignment."""

    def __init__(self, config: Config) -> None:
        self.path = config.state_directory() / f"{config.id}.sightings.json"
        self._mount = config.mount.type
        self._travel_deg = {name: (a.min_deg, a.max_deg) for name, a in config.axes.items()}

    def read(self) -> list[Sighting]:
        if not self.path.exists():
            return []
        text = read_text(self.path, max_bytes=_MAX_BYTES, what="sightings file")
        remedy = "`calibrate --clear` sets it aside"
        try:
            version = msgspec.json.decode(text, type=_Header).version
            if version != _VERSION:
                raise TrackerError(f"{self.path} has format {version}, not {_VERSION}; {remedy}")
            stored = msgspec.json.decode(text, type=_Stored)
        except (msgspec.MsgspecError, RecursionError) as error:
            raise TrackerError(f"{self.path} is damaged ({error}); {remedy}") from None
        if stored.sightings and (stored.mount, stored.travel_deg) != (
            self._mount,
            self._travel_deg,
        ):
            raise InputError(
                f"{self.path} is from before a change of mount.type, min_deg or max_deg, so its "
                f"angles may no longer mean the same; {remedy}"
            )
        if any(s.angles_deg.keys() != self._travel_deg.keys() for s in stored.sightings):
            raise TrackerError(f"{self.path} is damaged (a sighting has other axes); {remedy}")
        return stored.sightings

    def check(self) -> None:
        """Fail now, before anything moves, if a new sighting could not be stored."""
        with self._editing() as sightings:
            _check_room(sightings)

    def add(self, sighting: Sighting) -> int:
        """Store a sighting and return its number, from 1."""
        with self._editing() as sightings:
            _check_room(sightings)
            sightings.append(sighting)
        return len(sightings)

    def drop(self, numbers: Collection[int]) -> None:
        with self._editing() as sightings:
            for number in numbers:
                if not 1 <= number <= len(sightings):
                    raise InputError(f"--drop {number}: no such sighting among {len(sightings)}")
            sightings[:] = [s for number, s in enumerate(sightings, 1) if number not in numbers]

    def clear(self) -> Path | None:
        """Set the file aside, whatever it holds, and return its new name."""
        if not self.path.exists():
            return None
        with self._locked():
            names = (Path(f"{self.path}.bak{f'.{n}' if n else ''}") for n in count())
            return self.path.rename(next(name for name in names if not os.path.lexists(name)))

    @contextmanager
    def _editing(self) -> Iterator[list[Sighting]]:
        with self._locked():
            sightings = self.read()
            yield sightings
            stored = _Stored(_VERSION, self._mount, self._travel_deg, sightings)
            write_whole(self.path, msgspec.json.format(msgspec.json.encode(stored)) + b"\n", 0o644)

    @contextmanager
    def _locked(self) -> Iterator[None]:
        """A day-long `--auto` and a `--drop` must not undo each other."""
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            folder = os.open(self.path.parent, os.O_RDONLY)
            try:
                fcntl.flock(folder, fcntl.LOCK_EX)
                yield
            finally:
                os.close(folder)
        except OSError as error:
            hint = " Use sudo." if isinstance(error, PermissionError) else ""
            raise TrackerError(f"cannot write {self.path}: {error.strerror}.{hint}") from None


def _check_room(sightings: list[Sighting]) -> None:
    if len(sightings) >= MAX_SIGHTINGS:
        raise TrackerError(f"{MAX_SIGHTINGS} sightings are stored already; use --drop or --clear")
