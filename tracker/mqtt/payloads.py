"""Records as strict JSON, which every consumer can parse."""

import json
import math
from collections.abc import Mapping
from datetime import datetime
from enum import Enum

import numpy as np


def encode(record: Mapping[str, object]) -> bytes:
    """One compact JSON object. NaN and infinity, which JSON lacks, become null."""
    return json.dumps(_plain(record), allow_nan=False, separators=(",", ":")).encode("ascii")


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
