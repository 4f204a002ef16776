"""What a plot needs of a replay's rows."""

import math
from array import array
from collections.abc import Iterable, Iterator

from tracker.replay.log import Log
from tracker.replay.runner import Row
from tracker.solar.maths import DAY_S
from tracker.status import Status

WORDS: tuple[str, ...] = vars(Status)["diagnosis"].kind.words
NO_WORD = -1
"""By night, and while the service was off."""
# Judgement: beyond this, one day's curve is too narrow to read.
_LONGEST_IN_FULL_S = 10 * DAY_S
_QUANTITIES = ("poa_w_m2", "ghi_w_m2", "dni_w_m2", "power_w")


class Trace:
    """Each row's diagnosis, and for a short log its light and power too. Unknown is NaN."""

    def __init__(self, log: Log) -> None:
        self.by_day = log.utc_s.item(-1) - log.utc_s.item(0) > _LONGEST_IN_FULL_S
        self.words = array("b")
        """Places in `WORDS`."""
        names = [f"{side}_{name}" for name in _QUANTITIES for side in ("expected", "actual")]
        self.series = {name: array("f") for name in names if not self.by_day}

    def follow(self, rows: Iterable[Row]) -> Iterator[Row]:
        """Pass the rows on, noting each."""
        places = {word: place for place, word in enumerate(WORDS)}
        for row in rows:
            _, light, power = row
            self.words.append(places[light.diagnosis] if light.expected_ghi_w_m2 else NO_WORD)
            for name, values in self.series.items():
                value = getattr(power if name.endswith("power_w") else light, name)
                values.append(math.nan if value is None else value)
            yield row
