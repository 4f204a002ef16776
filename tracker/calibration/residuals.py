"""How far the sun lies from where a pointing model says that the panel faced."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from tracker.mounts import AXES, Alignment, Geometry
from tracker.mounts.geometry import chain_of, direction
from tracker.solar import SunPosition
from tracker.solar.maths import ARRAYS, DEG, RAD, Array

_BASE_TERMS = ("heading_deg", "lean_north_deg", "lean_east_deg")


class Residuals(NamedTuple):
    """The residuals: a row a sighting, with columns along the outer axis's motion and across it."""

    angles_deg: Array
    uphill: Array
    """The upward part of each of those two directions."""


def terms_of(geometry: Geometry) -> list[str]:
    """The keys of `[alignment]` that this mount has."""
    return [*_BASE_TERMS, *(f"{axis}_offset_deg" for axis in AXES[geometry.type])]


def sky_residuals(
    geometry: Geometry, terms_deg: Mapping[str, float], sun: SunPosition[Array], poses_deg: Array
) -> Residuals:
    """Angles on the sky, from the panel's normal to the sun. `poses_deg` has a column an axis."""
    heading, north, east, *offsets = (terms_deg[name] for name in terms_of(geometry))
    chain, base = chain_of(geometry), Alignment((heading + 180) % 360 - 180, north, east)
    frame = np.array([base.placed(vector) for vector in chain[:3]])
    x, y, z = frame @ np.array(direction(ARRAYS, *sun))
    hinges_deg = poses_deg + offsets
    turn = hinges_deg[:, 0] * RAD
    inner_deg = hinges_deg[:, 1] if len(offsets) > 1 else np.zeros_like(turn)
    lift = (chain.lift_deg + chain.lift_sign * inner_deg) * RAD
    ahead, along = x * np.cos(turn) + y * np.sin(turn), y * np.cos(turn) - x * np.sin(turn)
    if len(offsets) > 1:
        # Measured from the normal itself, so that the zenith is no special case.
        across = z * np.cos(lift) - ahead * np.sin(lift)
        sine = np.maximum(np.hypot(along, across), 1e-15)
        stretch = np.arctan2(sine, ahead * np.cos(lift) + z * np.sin(lift)) / sine
        angles = along * stretch, across * stretch
    else:
        radius = np.hypot(x, y)
        angles = np.arctan2(along, ahead) * radius, np.arctan2(z, radius) - lift
    zero, quarter, pole = frame[:, 2]
    uphill = (
        quarter * np.cos(turn) - zero * np.sin(turn),
        pole * np.cos(lift) - (zero * np.cos(turn) + quarter * np.sin(turn)) * np.sin(lift),
    )
    return Residuals(DEG * np.column_stack(angles), np.column_stack(uphill))
