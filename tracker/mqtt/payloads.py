"""Records as strict JSON, which every consumer can parse."""

import json
import math
from collections.abc import Mapping
from datetime import datetime
from enum import Enum
from importlib import metadata

import numpy as np

from tracker.config import Config
from tracker.solar import Horizon

INFO_VERSION = 1
_MOST_HEIGHTS = 360  # Enough to draw, and few enough for a small message.


def encode(record: Mapping[str, object]) -> bytes:
    """One compact JSON object. NaN and infinity, which JSON lacks, become null."""
    return json.dumps(_plain(record), allow_nan=False, separators=(",", ":")).encode("ascii")


def info(config: Config) -> dict[str, object]:
    """What a consumer needs to know of a tracker to draw it."""
    site, wind, has_wind = config.site, config.wind, "wind" in config.sensors
    return {
        "version": INFO_VERSION,
        "software": software_version(),
        "id": config.id,
        "mount": config.mount.type,
        "latitude_deg": site.latitude_deg,
        "longitude_deg": site.longitude_deg,
        "elevation_m": site.elevation_m,
        "timezone": str(site.zone()) if site.timezone else None,
        **({"horizon_deg": _heights_deg(horizon)} if (horizon := site.horizon()) else {}),
        "axes": {
            name: {"min_deg": axis.min_deg, "max_deg": axis.max_deg, "stow_deg": axis.stow_deg}
            for name, axis in config.axes.items()
        },
        "sensors": list(config.sensors),
        "wind_stow_m_s": wind.stow_m_s if has_wind else None,
        "wind_release_m_s": wind.release_below_m_s if has_wind else None,
        "interval_s": config.mqtt.interval_s,
        "commands": config.mqtt.commands,
    }


def _heights_deg(horizon: Horizon) -> list[float]:
    count = min(len(horizon.heights_deg), _MOST_HEIGHTS)
    return [round(horizon.height_deg(360 * step / count), 1) for step in range(count)]


def software_version() -> str:
    try:
        return metadata.version("solar-tracker")
    except metadata.PackageNotFoundError:  # Run from a bare clone.
        return "unknown"


def _plain(value: object) -> object:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | set | frozenset):
        return [_plain(item) for item in value]
    if isinstance(value, Enum):
        return _plain(value.value)
    if isinstance(value, np.generic | np.ndarray):
        return _plain(value.tolist())
    # An odd field must not cost the record, or raise in the control loop.
    return value.isoformat() if isinstance(value, datetime) else str(value)
