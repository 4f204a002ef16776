"""Read what trackers publish. Any field may be missing or wrong; a bad one becomes None."""

import json
from datetime import date, datetime, tzinfo
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

Fields = dict[str, Any]

_MAX_BRACKETS = 500  # Well short of the nesting that would exhaust the stack.
MAX_PAYLOAD_BYTES = 16_384
AXES = ("rotation", "azimuth", "tilt", "declination")
AXIS_FIELDS = tuple(f"{axis}{suffix}" for axis in AXES for suffix in ("_setpoint_deg", "_deg"))
WORDS = ("mode", "reason", "diagnosis")
NUMBERS = (
    *("sun_altitude_deg", "sun_azimuth_deg", *AXIS_FIELDS),
    *("panel_tilt_deg", "panel_azimuth_deg", "incidence_deg"),
    *("expected_poa_w_m2", "actual_poa_w_m2", "irradiance_ratio"),
    *("expected_direct_w_m2", "expected_diffuse_w_m2", "expected_reflected_w_m2"),
    *("expected_ghi_w_m2", "actual_ghi_w_m2", "expected_dni_w_m2", "actual_dni_w_m2"),
    *("expected_today_kwh_m2", "actual_today_kwh_m2", "wind_m_s"),
)
# A computer that has not been told the time starts in 1970.
YEARS = range(1980, 2200)

_SUMMARY_NUMBERS = (
    *("expected_kwh_m2", "actual_kwh_m2", "fixed_kwh_m2", "gain_ratio"),
    *("lost_stow_kwh_m2", "lost_fault_kwh_m2"),
)
_MAX_FAULTS = 12
_MAX_MESSAGE = 500


def decode(payload: bytes) -> Fields | None:
    """The JSON object in a payload, or None if it holds anything else."""
    if (
        len(payload) > MAX_PAYLOAD_BYTES
        or payload.count(b"[") + payload.count(b"{") > _MAX_BRACKETS
    ):
        return None
    try:
        fields = json.loads(payload)
    except ValueError:
        return None
    return fields if isinstance(fields, dict) else None


def read_record(fields: Fields) -> Fields | None:
    """A status record with every known field, or None if it says nothing at all."""
    seq, faults = fields.get("seq"), fields.get("faults")
    faults = faults if isinstance(faults, list) else [faults]
    record = {
        "time": _time(fields.get("time")),
        "seq": seq if type(seq) is int and 0 <= seq < 2**63 else None,
        "faults": [code for fault in faults[:_MAX_FAULTS] if (code := _text(fault))],
        **{name: _text(fields.get(name)) for name in WORDS},
        **{name: _number(fields.get(name)) for name in NUMBERS},
    }
    return record if any(value not in (None, []) for value in record.values()) else None


def read_event(fields: Fields) -> Fields | None:
    """An event, or None if it has neither a code nor a message."""
    severity = fields.get("severity")
    event = {
        "time": _time(fields.get("time")),
        "code": _text(fields.get("code")) or "",
        "severity": severity if severity in ("warning", "error") else "info",
        "message": _text(fields.get("message"), _MAX_MESSAGE) or "",
    }
    return event if event["code"] or event["message"] else None


def read_result(fields: Fields) -> Fields:
    """A tracker's answer to a command."""
    message = _text(fields.get("message"), _MAX_MESSAGE)
    return {"ok": fields.get("ok") is True, "message": message or "The tracker gave no reason."}


def read_info(fields: Fields) -> Fields:
    """What a tracker says of itself. No fields give a description with everything unknown."""
    axes, commands = fields.get("axes"), fields.get("commands")
    axes = axes if isinstance(axes, dict) else {}
    return {
        "software": _text(fields.get("software")),
        "mount": _text(fields.get("mount")),
        "latitude_deg": _number(fields.get("latitude_deg"), -90, 90),
        "longitude_deg": _number(fields.get("longitude_deg"), -180, 180),
        "timezone": _zone_name(fields.get("timezone")),
        "axes": {
            name: {key: _number(axes[name].get(key)) for key in ("min_deg", "max_deg", "stow_deg")}
            for name in AXES
            if isinstance(axes.get(name), dict)
        },
        "wind_stow_m_s": _number(fields.get("wind_stow_m_s"), 0, 100),
        "wind_release_m_s": _number(fields.get("wind_release_m_s"), 0, 100),
        "interval_s": _number(fields.get("interval_s"), 0.01, 3600),
        "commands": commands if isinstance(commands, bool) else None,
    }


def read_summary(fields: Fields) -> Fields:
    """The totals of a finished day."""
    numbers = {name: _number(fields.get(name)) for name in _SUMMARY_NUMBERS}
    return {"date": _date(fields.get("date")), **numbers}


def instant(stamped: Fields) -> datetime | None:
    """When a record was made, unless its clock was plainly not set."""
    time = datetime.fromisoformat(stamped["time"]) if stamped.get("time") else None
    return time if time and time.year in YEARS else None


def zone_of(info: Fields, time: datetime) -> tzinfo | None:
    """The tracker's named zone, or else the offset of one of its times."""
    return ZoneInfo(info["timezone"]) if info["timezone"] else time.tzinfo


def _text(value: object, longest: int = 64) -> str | None:
    if not isinstance(value, str):
        return None
    text = value[:longest]
    if not text.isprintable():
        text = "".join(letter if letter.isprintable() else " " for letter in text)
    return text.strip() or None


def _number(value: object, low: float = -1e6, high: float = 1e6) -> float | None:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return None
    return float(value) if low <= value <= high else None


def _time(value: object) -> str | None:
    try:
        time = datetime.fromisoformat(_text(value) or "")
    except ValueError:
        return None
    if time.tzinfo is None:
        return None
    return time.isoformat(timespec="milliseconds" if time.microsecond else "seconds")


def _date(value: object) -> str | None:
    try:
        return date.fromisoformat(_text(value) or "").isoformat()
    except ValueError:
        return None


def _zone_name(value: object) -> str | None:
    try:
        return ZoneInfo(_text(value) or "").key
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None
