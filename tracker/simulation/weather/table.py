"""What the reader of any file format hands on."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Column = NDArray[np.float64]


@dataclass(frozen=True)
class Table:
    """Samples at instants, in the file's order. NaN is a missing value."""

    utc_s: Column
    columns: dict[str, Column]
    """Any of `ghi`, `dni`, `dhi` (W/m²), `wind_speed`, `wind_gust` (m/s), `temperature` (°C)."""
    notes: list[str] = field(default_factory=list)
