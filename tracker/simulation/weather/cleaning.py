"""Put a table in order, and complete its irradiance. Every change leaves a note."""

import numpy as np
from numpy.typing import NDArray

from tracker.simulation.weather.table import Column, Table
from tracker.solar import Observer, split_ghi, sun_position

# Outside these, a value is a logger's code for "missing" or a broken sensor.
_PLAUSIBLE = {
    "ghi": (-50.0, 2500.0),
    "dni": (-50.0, 1500.0),
    "dhi": (-50.0, 1500.0),
    "wind_speed": (0.0, 120.0),
    "wind_gust": (0.0, 120.0),
    "temperature": (-90.0, 70.0),
}
IRRADIANCE = ("ghi", "dni", "dhi")
_LOWEST_CLOSURE_DEG = 3.0  # Lower down, dividing by the sine turns sensor error into beam.
_MAX_DNI_W_M2 = 1200.0


def clean(table: Table, observer: Observer) -> Table:
    """Rising times, every column present, and in each row all three irradiances or no GHI."""
    notes = list(table.notes)
    utc_s, rows = np.unique(table.utc_s, return_index=True)
    if repeats := len(table.utc_s) - len(utc_s):
        notes.append(f"Rows that repeat an earlier time are left out: {repeats}.")
    columns = {}
    for name, (low, high) in _PLAUSIBLE.items():
        values = table.columns[name][rows] if name in table.columns else np.full(len(rows), np.nan)
        wild = (values < low) | (values > high)
        if wild.any():
            notes.append(
                f"Values of {name} outside {low:g} to {high:g} count as missing: {wild.sum()}."
            )
            values[wild] = np.nan
        # Thermopiles read slightly negative at night.
        columns[name] = np.maximum(values, 0.0) if name in IRRADIANCE else values
    notes += _complete_irradiance(utc_s, columns, observer)
    gust_only = np.isnan(columns["wind_speed"]) & ~np.isnan(columns["wind_gust"])
    if gust_only.any():
        columns["wind_speed"][gust_only] = columns["wind_gust"][gust_only]
        notes.append(f"The gust stands in for the wind speed in {_share(gust_only)}.")
    return Table(utc_s, columns, notes)


def _complete_irradiance(
    utc_s: Column, columns: dict[str, Column], observer: Observer
) -> list[str]:
    ghi, dni, dhi = (columns[name] for name in IRRADIANCE)
    has_ghi, has_dni, has_dhi = ~np.isnan(ghi), ~np.isnan(dni), ~np.isnan(dhi)
    by_closure = has_ghi.astype(int) + has_dni + has_dhi == 2
    by_split = has_ghi & ~has_dni & ~has_dhi
    needed = by_closure | by_split
    if not needed.any():
        return []
    altitude_deg = np.zeros(len(utc_s))
    altitude_deg[needed] = sun_position(
        utc_s[needed].astype("datetime64[s]"),
        observer.latitude_deg,
        observer.longitude_deg,
        elevation_m=observer.elevation_m,
    ).altitude_deg
    sine = np.sin(np.radians(np.maximum(altitude_deg, 0.0)))

    notes = []
    if by_closure.any():
        np.copyto(ghi, dhi + dni * sine, where=by_closure & ~has_ghi)
        np.copyto(dhi, np.maximum(ghi - dni * sine, 0.0), where=by_closure & ~has_dhi)
        high = altitude_deg > _LOWEST_CLOSURE_DEG
        beam = np.divide(ghi - dhi, sine, out=np.zeros(len(sine)), where=high)
        np.copyto(dni, np.clip(beam, 0.0, _MAX_DNI_W_M2), where=by_closure & ~has_dni)
        notes.append(
            f"One of GHI, DNI and DHI is missing in {_share(by_closure)}, "
            "and is worked out from the other two."
        )
    if by_split.any():
        sky = split_ghi(ghi[by_split], altitude_deg[by_split], utc_s[by_split])
        dni[by_split], dhi[by_split] = sky.dni_w_m2, sky.dhi_w_m2
        notes.append(
            f"Only GHI is given in {_share(by_split)}. A model splits it into direct and "
            "diffuse, so the energy on the panel is an estimate."
        )
    return notes


def _share(rows: NDArray[np.bool_]) -> str:
    return "every row" if rows.all() else f"{rows.sum():,} of {len(rows):,} rows"
