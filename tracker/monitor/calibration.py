"""What each sensor reads under this site's clear sky, over what the model gives.

No two sensors agree, and no model knows a bent bracket, a bright wall or an array's size. So each
sensor has a level, and a shape through the day that follows the sun's path as the seasons move it.
Both are natural logarithms, and both change only at the end of a sunny day.
"""

import math
from statistics import median
from typing import NamedTuple

from msgspec import Struct

from tracker.monitor.periods import PERIODS_PER_DAY
from tracker.solar.maths import DAY_S

# Judgement: half an hour, which is 7.5° of the sun's path. Finer slots would be noisier.
_SLOT_S = 1800
_SLOTS = int(DAY_S) // _SLOT_S
# Judgement: an hour and a half of steady light. Less is mostly gaps between clouds.
_MIN_POINTS = 8
# Judgement: with more scatter about one haze than this, the steady light was cloud.
_MAX_SCATTER = 0.05
# Judgement: a slot follows about five sunny days. More is smoother, but lags the seasons.
_SHAPE_GAIN = 0.2
# Judgement: the most that one day's error counts for, which grows with the haze's effect.
_MAX_ERROR = 0.04
_MAX_ERROR_TURBIDITY = 0.4
# Judgement: a larger error is a fault or a shadow, and is not to be learned as usual.
_MAX_SHAPE = 0.35
# Judgement: for this many sunny days the level is a plain mean, and raises no alarm.
_SETTLING_DAYS = 3
# Judgement: dirt never brightens a sensor, so that is followed in a few sunny days.
_BRIGHTER_GAIN = 0.25
# Judgement: dimming may be dirt, so it is followed more slowly, and by at most this much a day.
_DIMMER_GAIN = 0.1
_MAX_DIMMING = 0.005
# Judgement: no haze or frost gives this much more. The level was learned under cloud, or has grown.
_FRESH_START_GAIN = 0.2
# A thousandth is far below the noise, and keeps the stored record small.
_STORED_DECIMALS = 3


class Point(NamedTuple):
    """One period of steady light."""

    utc_s: int
    gain: float
    """Against the level and the baseline haze."""
    sensitivity: float
    """The loss for each unit of turbidity."""


class CalibrationMemory(Struct):
    """The stored level and shape of one sensor, and today's evidence."""

    level: float = 0.0
    days: int = 0
    """The sunny days in the level, up to the number that settles it."""
    shape: dict[int, tuple[float, int]] = {}
    """By half hour of the UTC day: the gain, and the days in it."""
    today: list[Point] = []


class Calibration:
    """The learned gain of one sensor."""

    def __init__(self, memory: CalibrationMemory) -> None:
        self.memory = memory

    @property
    def settled(self) -> bool:
        return self.memory.days >= _SETTLING_DAYS

    @property
    def scale(self) -> float:
        return math.exp(self.memory.level)

    def shape(self, utc_s: float) -> float:
        """Between the middles of two slots it runs straight."""
        if not (slots := self.memory.shape):
            return 0.0
        slot, part = divmod(utc_s / _SLOT_S - 0.5, 1)
        before, after = slots.get(int(slot) % _SLOTS), slots.get(int(slot + 1) % _SLOTS)
        if before and after:
            return before[0] + part * (after[0] - before[0])
        return (before or after or (0.0, 0))[0]

    def add(self, utc_s: float, gain: float, sensitivity: float) -> None:
        point = Point(round(utc_s), *(round(x, _STORED_DECIMALS) for x in (gain, sensitivity)))
        self.memory.today = [*self.memory.today[1 - PERIODS_PER_DAY :], point]

    def drop_since(self, utc_s: float) -> None:
        self.memory.today = [point for point in self.memory.today if point.utc_s < utc_s]

    def start_afresh(self, level: float) -> None:
        memory = self.memory
        memory.level, memory.days, memory.shape, memory.today = level, 0, {}, []

    def shift(self, gain: float) -> None:
        """Move the level, and keep today's evidence true."""
        self.memory.level += gain
        self.memory.today = [
            point._replace(gain=round(point.gain - gain, _STORED_DECIMALS))
            for point in self.memory.today
        ]

    def errors(self, haze: float = 0.0) -> list[tuple[float, float]]:
        """Today's gains that neither the shape nor this much extra haze explains, by sensitivity."""
        return [
            (point.sensitivity, point.gain - self.shape(point.utc_s) + haze * point.sensitivity)
            for point in self.memory.today
        ]

    def day_haze(self) -> float | None:
        """Today's turbidity above the baseline; None unless the day was sunny."""
        if len(errors := self.errors()) < _MIN_POINTS:
            return None
        haze = median(-error / sensitivity for sensitivity, error in errors)
        return haze if median(abs(error) for _, error in self.errors(haze)) < _MAX_SCATTER else None

    def learn_level(self, haze: float, *, brighter_is_clean: bool = True) -> None:
        """A reference sensor that grows brighter looks the same as a panel that grows dirty."""
        memory, errors = self.memory, sorted(self.errors(haze))
        if len(errors) < _MIN_POINTS:
            return
        # The higher half of the sun's path, where an error in the haze matters least.
        high = [error for _, error in errors[: (len(errors) + 1) // 2]]
        gain = median(high)
        if median(abs(error - gain) for error in high) > _MAX_SCATTER:
            return
        cleaner = gain if brighter_is_clean else -gain
        if cleaner > _FRESH_START_GAIN:
            memory.days, memory.shape = 0, {}
        if not self.settled:
            if memory.days and cleaner < -_FRESH_START_GAIN:
                memory.today = []  # It was an even cloud.
                return
            memory.days += 1
            self.shift(gain / memory.days)
        elif cleaner > 0:
            self.shift(_BRIGHTER_GAIN * gain)
        else:
            self.shift(math.copysign(min(_DIMMER_GAIN * -cleaner, _MAX_DIMMING), gain))

    def learn_shape(self, haze: float) -> None:
        """Take the errors that are left once those common to the whole day are taken away."""
        memory, by_slot = self.memory, dict[int, list[float]]()
        if len(errors := self.errors(haze)) < _MIN_POINTS:
            return
        common = median(error for _, error in errors)
        for point, (sensitivity, error) in zip(memory.today, errors, strict=True):
            limit = _MAX_ERROR + _MAX_ERROR_TURBIDITY * sensitivity
            slot = point.utc_s // _SLOT_S % _SLOTS
            by_slot.setdefault(slot, []).append(min(max(error - common, -limit), limit))
        starts = {slot: self.shape((slot + 0.5) * _SLOT_S) for slot in by_slot}
        for slot, slot_errors in by_slot.items():
            days = memory.shape.get(slot, (0.0, 0))[1] + 1
            gain = starts[slot] + median(slot_errors) * max(1 / (days + 1), _SHAPE_GAIN)
            gain = round(min(max(gain, -_MAX_SHAPE), _MAX_SHAPE), _STORED_DECIMALS)
            memory.shape[slot] = (gain, min(days, round(1 / _SHAPE_GAIN)))
