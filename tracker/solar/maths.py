"""One set of function names over floats and over arrays, so that each formula is written once.

A formula starts with `xp = maths_for(its, inputs)`. Floats get the `math` module, which is many
times faster than numpy on one value. `xp.where` evaluates both sides, so both must be finite.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from typing_extensions import TypeVar

    # A float, or an array of them. A bare `Sky` or `SunPosition` holds floats.
    Real = TypeVar("Real", bound=Any, default=float)
else:
    from typing import TypeVar

    Real = TypeVar("Real")

Array: TypeAlias = NDArray[np.float64]

RAD = math.pi / 180
DEG = 180 / math.pi
DAY_S = 86400.0
S_PER_DEG = DAY_S / 360  # of hour angle or longitude


class _FloatMaths:
    """The namespace of functions for single floats, from `math`."""

    sin, cos, tan, acos, atan2 = math.sin, math.cos, math.tan, math.acos, math.atan2
    sqrt, exp, floor, copysign = math.sqrt, math.exp, math.floor, math.copysign
    any = bool
    rank = bisect_right

    @staticmethod
    def where(condition: bool, yes: float, no: float) -> float:
        return yes if condition else no

    @staticmethod
    def maximum(a: float, b: float) -> float:
        return a if a > b else b

    @staticmethod
    def minimum(a: float, b: float) -> float:
        return a if a < b else b

    @staticmethod
    def clip(value: float, low: float, high: float) -> float:
        return low if value < low else high if value > high else value

    @staticmethod
    def row(table: Sequence[Sequence[float]], index: int) -> Sequence[float]:
        return table[index]


class _ArrayMaths:
    """The namespace of the same functions for arrays, from numpy."""

    sin, cos, tan, acos, atan2 = np.sin, np.cos, np.tan, np.arccos, np.arctan2
    sqrt, exp, floor, copysign = np.sqrt, np.exp, np.floor, np.copysign
    any, where, maximum, minimum, clip = np.any, np.where, np.maximum, np.minimum, np.clip

    @staticmethod
    def rank(edges: Sequence[float], values: Array) -> NDArray[np.intp]:
        return np.searchsorted(edges, values, side="right")

    @staticmethod
    def row(table: Sequence[Sequence[float]], index: NDArray[np.intp]) -> Array:
        columns: Array = np.array(table).T.take(index, axis=1)
        return columns


FLOATS: Any = _FloatMaths
ARRAYS: Any = _ArrayMaths


def maths_for(*values: object) -> Any:
    """The array functions if any value is an array, else the float ones."""
    for value in values:
        if type(value) is not float and not isinstance(value, int | float):
            return ARRAYS
    return FLOATS


def only_where(exists: Any, value: Any) -> Any:
    """`value` where it exists; elsewhere None for a float, and masked in an array."""
    if np.ndim(value) == 0 == np.ndim(exists):
        return float(value) if exists else None
    exists, value = np.broadcast_arrays(exists, value)
    return np.ma.masked_array(value, ~exists, copy=True)


def bearing_deg(xp: Any, east: Any, north: Any) -> Any:
    """The direction of a vector, clockwise from north, from 0 to under 360."""
    angle_deg = 180.0 + DEG * xp.atan2(-east, -north)
    return angle_deg * (angle_deg < 360.0)
