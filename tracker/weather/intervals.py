"""The sun's course through each row, and how a row's mean is spread along it.

Irradiance is a clearness times a shape that depends only on the sun's height. The clearness is a
straight line through each interval. It pivots where the interval's light is centred, so that the
energy stays the same, and never passes its neighbours' values, so that it invents no peak.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from tracker.solar import Observer, sun_position
from tracker.solar.maths import RAD, Array
from tracker.weather.table import IRRADIANCE, Record

_SAMPLE_S = 120.0
_CHUNK_SAMPLES = 200_000
# About twice the clearest sky. The sun of that hour cannot have given more.
_MOST_CLEARNESS_W_M2 = 3000.0


def shapes(sine: Any) -> tuple[Any, Any, Any]:
    """Roughly how GHI, DNI and DHI grow with the sine of the sun's altitude, once it is up."""
    lifted = sine + 0.02
    direct, diffuse = lifted / (lifted + 0.2), lifted / (lifted + 0.4)
    return direct * sine + 0.15 * diffuse, direct, diffuse


def sunlit(
    start_s: Array, interval_s: float, observer: Observer, sample_s: float = _SAMPLE_S
) -> tuple[Array, Array]:
    """The share of each interval that the sun is up, and the mean sine of its altitude then."""
    share, sine = np.empty(len(start_s)), np.empty(len(start_s))
    for rows, _, sines in _sun_samples(start_s, interval_s, observer, sample_s):
        share[rows] = (sines > 0).mean(axis=1)
        sine[rows] = np.maximum(sines, 0.0).mean(axis=1) / np.maximum(share[rows], 1e-9)
    return share, sine


def spread(record: Record, observer: Observer) -> tuple[Array, list[Array], float]:
    """The times and clearnesses at both ends of each interval, and the share of GHI left out."""
    known = ~np.isnan(record.columns["ghi"])
    start_s, step_s = record.utc_s[known], record.step_s
    end_s = np.minimum(start_s + step_s, np.append(start_s[1:], np.inf))
    weights, pivots = np.empty((3, len(start_s))), np.empty((3, len(start_s)))
    for rows, places, sines in _sun_samples(start_s, step_s, observer, _SAMPLE_S):
        for part, shape in enumerate(shapes(np.maximum(sines, 0.0))):
            lit = shape * (sines > 0)
            weights[part, rows] = lit.mean(axis=1)
            pivots[part, rows] = (lit * places).mean(axis=1)
    touching = np.diff(start_s) < 1.5 * step_s
    ends = [
        _line_ends(record.columns[name][known], weight, pivot, touching)
        for name, weight, pivot in zip(IRRADIANCE, weights, pivots, strict=True)
    ]
    ghi = record.columns["ghi"][known]
    lost = np.maximum(ghi - _MOST_CLEARNESS_W_M2 * weights[0], 0.0).sum() / max(ghi.sum(), 1.0)
    return np.column_stack([start_s, end_s]).ravel(), ends, float(lost)


def _line_ends(mean: Array, weight: Array, moment: Array, touching: Any) -> Array:
    lit = weight > 0
    weight = np.where(lit, weight, 1.0)
    level = np.minimum(mean / weight, _MOST_CLEARNESS_W_M2) * lit
    pivot = np.where(lit, moment / weight, 0.5)
    rises = np.pad(np.diff(level) * (touching & lit[1:] & lit[:-1]), 1)
    before, after = rises[:-1], rises[1:]
    # At sunrise and sunset there is one neighbour, and clearness may fade towards the dark.
    dark = np.pad(~lit, 1)
    before = np.where(dark[:-2], np.clip(after, 0.0, level), before)
    after = np.where(dark[2:], np.clip(before, -level, 0.0), after)
    most = np.minimum(np.abs(before) / pivot, np.abs(after) / (1 - pivot))
    slope = np.clip((before + after) / 2, -most, most) * (before * after > 0)
    ends: Array = np.column_stack([level - slope * pivot, level + slope * (1 - pivot)]).ravel()
    return ends.clip(min=0.0)


def _sun_samples(
    start_s: Array, interval_s: float, observer: Observer, sample_s: float
) -> Iterator[tuple[slice, Array, Array]]:
    """Chunks of rows, with even places from 0 to 1 in the interval and the sun's sine at each."""
    count = max(1, math.ceil(interval_s / sample_s))
    places = (np.arange(count, dtype=float) + 0.5) / count
    for first in range(0, len(start_s), _CHUNK_SAMPLES // count):
        rows = slice(first, first + _CHUNK_SAMPLES // count)
        times = np.add.outer(start_s[rows], places * interval_s).astype("datetime64[s]")
        sun = sun_position(
            times, observer.latitude_deg, observer.longitude_deg, elevation_m=observer.elevation_m
        )
        yield rows, places, np.sin(sun.altitude_deg * RAD)
