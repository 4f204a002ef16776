"""Tell from a CSV's titles which column holds what, and in which unit."""

import re
import unicodedata
from datetime import tzinfo

from tracker.errors import InputError
from tracker.weather.table import Hints
from tracker.weather.vocabulary import WEATHER, Quantity, Vocabulary
from tracker.weather.zones import fixed_zone, offset_s

# Compared in lower case, with only letters and digits kept. An earlier alias wins over a later.
_TIME_ALIASES = {
    "time": "time timestamp datetime dateandtime localtime timelocal utc utctime dateutc unixtime "
    "epoch zeit uhrzeit zeitstempel",
    "date": "date datum",
    "year": "year",
    "month": "month",
    "day": "day",
    "hour": "hour",
    "minute": "minute",
}
TIME_NAMES = tuple(_TIME_ALIASES)
NAMES = (*TIME_NAMES, *WEATHER.quantities)

_FILLER = r"(?:avg|average|mean|instant|smp|max|in|(?:at)?\d+m(?![sp]))*"
_BRACKETS = re.compile(r"[(\[]([^()\[\]]{0,40})[)\]]")
_ZONE = re.compile(r"(?:utc|gmt)(?:\s?[+−-]\s?[\d:]+)?(?=\s*+[)\]]?\s*$)", re.IGNORECASE)


def find_columns(titles: list[str], hints: Hints, vocabulary: Vocabulary) -> dict[str, int]:
    """The place of each column that is there, by its name."""
    places = {}
    for name, wanted in hints.columns.items():
        if found := _places_of(wanted, titles):
            places[name] = found[0]
    keys = {
        place: _normalised(_ZONE.sub("", _BRACKETS.sub("", title))) or _normalised(title)
        for place, title in enumerate(titles)
        if place not in places.values()
    }
    times = {name: Quantity(aliases) for name, aliases in _TIME_ALIASES.items()}
    for name, quantity in {**times, **vocabulary.quantities}.items():
        if name not in hints.columns and (found := _best_matches(quantity, keys)):
            # Of a local and a UTC time, the second needs no option.
            zoned = [place for place in found if title_zone(titles[place])]
            if len(zoned or found) > 1:
                raise InputError(
                    f"the header has more than one {name} column. Choose one by its title or "
                    f"number, such as --weather-column {name}={found[0] + 1}"
                )
            places[name] = (zoned or found)[0]
    # A table saved with its index has no title over the times.
    if not places.keys() & {"time", "date", "year"} and keys.get(0) in ("", "unnamed0", "index"):
        places["time"] = 0
    return places


def scale(quantity: Quantity, title: str, below: list[str], hints: Hints) -> tuple[float, float]:
    """The factor and offset for a column, from its title and the header cells below that."""
    units = quantity.unit.scales
    given = units[_normalised(hints.wind_unit)] if hints.wind_unit and "kn" in units else None
    stated = [
        text
        for text in map(_normalised, [*_BRACKETS.findall(title), *below])
        if not re.fullmatch(_FILLER, text)
    ]
    known = [units[text] for text in stated if text in units] or _unit_ending(quantity, title)
    if known and given not in (None, known[0]):
        raise InputError(f"column {title!r} is not in {hints.wind_unit}, the --weather-wind-unit")
    if known or given or not stated:
        return known[0] if known else given or (1.0, 0.0)
    raise InputError(f"the unit of column {title!r} is not known. {quantity.unit.remedy}")


def title_zone(title: str) -> tzinfo | None:
    """The zone in a title such as `Time (UTC+1)`."""
    found = _ZONE.search(title)
    seconds = offset_s(found[0]) if found else 0.0 if _normalised(title) == "utctime" else None
    return None if seconds is None else fixed_zone(seconds)


def _places_of(wanted: str, titles: list[str]) -> list[int]:
    folded = wanted.strip().casefold()
    found = [place for place, title in enumerate(titles) if title.casefold() == folded]
    return found or [place for place in range(len(titles)) if str(place + 1) == folded]


def _best_matches(quantity: Quantity, keys: dict[int, str]) -> list[int]:
    units = "|".join(quantity.unit.scales)
    mean = "(?:avg|average|mean)?"
    height = r"(?:(?:at)?\d+m)?"
    for alias in quantity.aliases.split():
        pattern = f"{mean}{alias}{height}{mean}(?:(?:in)?(?:{units}))?{mean}(?:instant)?"
        if alias == "wsmax":
            pattern += f"|(?:ws|wind|windspeed)(?:{units})max"
        matches = re.compile(pattern if units else alias).fullmatch
        if found := [place for place, key in keys.items() if matches(key)]:
            return found
    return []


def _unit_ending(quantity: Quantity, title: str) -> list[tuple[float, float]]:
    """The unit in a title with no brackets, such as `wind_kmh` or `windspeedmph`."""
    key = _normalised(_BRACKETS.sub("", title))
    words = [_normalised(word) for word in re.split(r"[\s_,-]+", title)]
    stem = "|".join(quantity.aliases.split())
    return [
        factors
        for unit, factors in quantity.unit.scales.items()
        if unit in words[1:] or re.fullmatch(f"{_FILLER}(?:{stem}){_FILLER}{unit}{_FILLER}", key)
    ]


def _normalised(title: str) -> str:
    return re.sub("[^a-z0-9]", "", unicodedata.normalize("NFKC", title).lower())
