"""From a weather file to `Weather`: decode, parse, clean, play back."""

import os

import numpy as np

from tracker.errors import InputError
from tracker.simulation.weather.cleaning import clean
from tracker.simulation.weather.conditions import Weather
from tracker.simulation.weather.plain_csv import read_plain_csv
from tracker.simulation.weather.recorded import RecordedWeather
from tracker.solar import Observer
from tracker.text import read_text

MAX_BYTES = 256_000_000


def load_weather(path: str | os.PathLike[str], observer: Observer) -> Weather:
    """Read a weather file for a site. Raises `InputError` with the file, line and cause."""
    text = read_text(path, max_bytes=MAX_BYTES, what="weather file")
    try:
        table = clean(read_plain_csv(text), observer)
        if np.count_nonzero(~np.isnan(table.columns["ghi"])) < 2:
            raise InputError("it needs at least two rows with different times and a GHI in W/m²")
    except InputError as error:
        raise InputError(f"weather file {os.fspath(path)}: {error}") from error
    return RecordedWeather(table)
