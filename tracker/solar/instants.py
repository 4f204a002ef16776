"""Turns the times that a caller gives into Unix seconds, or says why it cannot."""

from datetime import datetime
from typing import Any

import numpy as np

from tracker.errors import InputError
from tracker.solar.maths import Array

_FIRST_S = -62_135_596_800.0  # the start of year 1
_END_S = 253_402_300_800.0  # the end of year 9999
_UNIT_S = {
    "W": 604800.0, "D": 86400.0, "h": 3600.0, "m": 60.0, "s": 1.0,
    "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12, "fs": 1e-15, "as": 1e-18,
}  # fmt: skip
NOT_SECONDS = "utc_s must be seconds since 1970, such as a datetime's timestamp()"


def check_instant(utc_s: float) -> None:
    """Refuse NaN and any time that a `datetime` could not hold."""
    try:
        within = _FIRST_S <= utc_s < _END_S
    except TypeError:
        raise InputError(NOT_SECONDS) from None
    if not within:
        raise InputError(f"the time {utc_s} s since 1970 is not within the years 1 to 9999")


def datetime_s(time: object) -> float:
    """The Unix time of an aware `datetime`."""
    if not isinstance(time, datetime):
        raise InputError(
            f"times must be aware datetimes or numpy datetime64 in UTC, not {type(time).__name__}"
        )
    if time != time:  # pandas' NaT passes for a datetime
        raise InputError("times holds NaT, which is not a time; drop it first")
    if time.utcoffset() is None:
        raise InputError(f"the time {time.isoformat()} is naive: give it a time zone, such as UTC")
    return time.timestamp()


def array_s(times: Any) -> Array:
    """The Unix times of a `datetime64` array in any unit, or of a sequence of aware datetimes."""
    array = np.asarray(times)
    if array.dtype.kind != "M" or array.size == 0:
        seconds = [datetime_s(time) for time in array.ravel().tolist()]
        return np.array(seconds, dtype=float).reshape(array.shape)
    if np.isnat(array).any():
        raise InputError("times holds NaT, which is not a time; drop it first")
    if np.datetime_data(array.dtype)[0] in ("Y", "M"):
        array = array.astype("datetime64[D]")
    unit, count = np.datetime_data(array.dtype)
    utc_s: Array = array.astype(np.float64)
    utc_s *= _UNIT_S[unit] * count
    check_instant(utc_s.min())
    check_instant(utc_s.max())
    return utc_s
