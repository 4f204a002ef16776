"""What each sensor reads under this site's clear sky, over what the model gives.

No two sensors agree, and no model knows a bent bracket, a bright wall or an array's size. So each
sensor has a level, and a shape through the day that follows the sun's path as the seasons move it.
Both are natural logarithms, and both change only at the end of a sunny day.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from msgspec import Struct, field

from tracker.monitor.periods import PERIODS_PER_DAY
from tracker.monitor.turbidity import DAILY_SIGMA_TURBIDITY
from tracker.solar.maths import DAY_S, Array

# Measured: knots one hour apart follow the noise, and do no better on any log.
_KNOTS = 12
# Judgement: an hour of steady light. Less is mostly gaps between clouds.
_MIN_POINTS = 6
# Measured on the logs: a period's scatter, and the part that grows with the haze's effect.
_PERIOD_SIGMA = 0.017
_PERIOD_SIGMA_TURBIDITY = 0.28
# Cloud mostly dims, so a dim period loses weight sooner than a bright one. In sigmas.
_DIM_OUTLIER_SIGMAS, _BRIGHT_OUTLIER_SIGMAS = 1.0, 2.5
# Judgement: the weights have settled by then.
_FIT_PASSES = 4
# Judgement: with a larger median residual, in sigmas, the steady light was cloud.
_MAX_SCATTER_SIGMAS = 1.5
# Judgement: air that is cleaner than usual may explain only this much of a bright high sun.
_MAX_CLEANER_TURBIDITY = 0.25
# Judgement: wide enough to say nothing.
_ANY_GAIN = 0.3
# Measured: a sunny day's own error, which the weather's heat and wind make most of for watts.
_DAY_SIGMA = 0.025
# Judgement: how far the level and a knot move from one sunny day to the next.
_LEVEL_SIGMA, _KNOT_SIGMA = 0.012, 0.01
# Judgement: the first day may move them this many times as far, and the ninth no further.
_FIRST_DAY_RATIO = 3
_KEPT_DAYS = _FIRST_DAY_RATIO**2
# Judgement: for this many sunny days the level is a guess, and so is the site's usual haze.
_SETTLING_DAYS = 3
# Judgement: how well one sensor's haze is known from another's on the same day.
_TOLD_SIGMA_TURBIDITY = 0.2
# Judgement: no haze or frost gives this much more. The level was learned under cloud, or has grown.
_FRESH_START_GAIN = 0.15
# Judgement: a day that is dimmer by this much was an even cloud, or snow.
_CLOUD_LOSS = 0.25
# Judgement: a larger error is a fault or a shadow, and is not to be learned as usual.
_MAX_SHAPE = 0.35
# A thousandth is far below the noise, and keeps the stored record small.
_STORED_DECIMALS = 3


class Point(NamedTuple):
    """One period of steady light."""

    utc_s: int
    gain: float
    """Against the level and the baseline haze."""
    sensitivity: float
    """The loss for each unit of turbidity."""


class DayFit(NamedTuple):
    """A day's light, split into haze and a loss that is the same at every height of the sun."""

    loss: float
    error: float
    """The standard error of the loss."""
    haze: float
    """The turbidity above the baseline."""
    periods: int


class CalibrationMemory(Struct):
    """The stored level and shape of one sensor, and today's evidence."""

    level: float = 0.0
    days: int = 0
    """The sunny days that it has learned from, up to a limit."""
    shape: list[float] = field(default_factory=lambda: [0.0] * _KNOTS)
    """At equal steps through the UTC day."""
    today: list[Point] = []


class Calibration:
    """The learned gain of one sensor. Its level stays within `limits`."""

    def __init__(
        self, memory: CalibrationMemory, limits: tuple[float, float] = (-math.inf, math.inf)
    ) -> None:
        self.memory = memory
        self._limits = limits

    @property
    def settled(self) -> bool:
        return self.memory.days >= _SETTLING_DAYS

    @property
    def scale(self) -> float:
        return math.exp(self.memory.level)

    def shape(self, utc_s: float) -> float:
        """Between two knots it runs straight."""
        knots = self.memory.shape
        knot, part = divmod(utc_s * len(knots) / DAY_S, 1)
        before, after = knots[int(knot) % len(knots)], knots[int(knot + 1) % len(knots)]
        return before + part * (after - before)

    def add(self, utc_s: float, gain: float, sensitivity: float) -> None:
        point = Point(round(utc_s), *(round(x, _STORED_DECIMALS) for x in (gain, sensitivity)))
        self.memory.today = [*self.memory.today[1 - PERIODS_PER_DAY :], point]

    def drop_since(self, utc_s: float) -> None:
        self.memory.today = [point for point in self.memory.today if point.utc_s < utc_s]

    def start_afresh(self, level: float) -> None:
        memory = self.memory
        memory.level, memory.days, memory.shape, memory.today = level, 0, [0.0] * _KNOTS, []

    def shift(self, gain: float) -> None:
        """Move the level, and keep today's evidence true."""
        self.memory.level += gain
        self.memory.today = [
            point._replace(gain=round(point.gain - gain, _STORED_DECIMALS))
            for point in self.memory.today
        ]

    def errors(self) -> list[tuple[float, float]]:
        """Today's sensitivities, each with the gain that the shape does not explain."""
        return [(p.sensitivity, p.gain - self.shape(p.utc_s)) for p in self.memory.today]

    def fit_day(self, last: int = PERIODS_PER_DAY) -> DayFit | None:
        """Haze takes more from a low sun than from a high one; dirt takes the same from both.

        This is a Langley plot (Shaw 1983, Bulletin of the American Meteorological Society 64(1)),
        with the haze held near its usual value. None unless these last periods were sunshine.
        """
        if len(today := self.errors()[-last:]) < _MIN_POINTS:
            return None
        sensitivities, errors = np.array(today).T
        design = np.column_stack([-sensitivities, -np.ones(len(today))])
        haze_sigma = DAILY_SIGMA_TURBIDITY * (1 if self.settled else 2)
        fit = _robust_fit(design, errors, sensitivities, [haze_sigma, _ANY_GAIN])
        if fit.scatter_sigmas > _MAX_SCATTER_SIGMAS:
            return None
        haze, loss = fit.values
        # A bright wall or bright snow at a low sun looks like clean air and dirt together.
        loss += min(haze + _MAX_CLEANER_TURBIDITY, 0.0) * float(sensitivities.min())
        return DayFit(loss, fit.errors[1], haze, len(today))

    def learn(self, haze: float | None = None, *, hold_level: bool = False) -> None:
        """Move the level and the shape toward today's. `haze` is what another sensor found."""
        memory = self.memory
        if len(today := self.errors()) < _MIN_POINTS:
            return
        sensitivities, errors = np.array(today).T
        errors = errors + (haze or 0.0) * sensitivities
        day, is_free = self.fit_day(), self._limits[1] == math.inf
        if day and is_free and -day.loss - 2 * day.error > _FRESH_START_GAIN:
            memory.days = 0
        if np.median(errors + DAILY_SIGMA_TURBIDITY * sensitivities) < -_CLOUD_LOSS and (
            memory.days and haze is None
        ):
            return
        count = len(memory.shape)
        places = np.array([point.utc_s for point in memory.today]) * count / DAY_S
        apart = abs((places[:, None] - np.arange(count) + count / 2) % count - count / 2)
        knots, ones = np.maximum(1 - apart, 0.0), np.ones(len(today))
        ratio = _FIRST_DAY_RATIO / math.sqrt(min(memory.days + 1, _KEPT_DAYS))
        sigmas = [
            DAILY_SIGMA_TURBIDITY if haze is None else _TOLD_SIGMA_TURBIDITY,
            _DAY_SIGMA,
            _ANY_GAIN if is_free and not memory.days else _LEVEL_SIGMA * ratio,
            *[_KNOT_SIGMA * ratio] * count,
        ]
        design = np.column_stack([-sensitivities, ones, ones, knots])
        fit = _robust_fit(design, errors, sensitivities, sigmas)
        if fit.scatter_sigmas > _MAX_SCATTER_SIGMAS:
            return
        _, _, level, *changes = fit.values
        # What the whole day shares belongs to the level, or dirt could hide in the shape.
        seen = knots.sum(axis=0)
        shared = float(seen @ changes / seen.sum())
        shape = np.add(memory.shape, changes) - shared * np.minimum(seen, 1.0)
        memory.shape = shape.clip(-_MAX_SHAPE, _MAX_SHAPE).round(_STORED_DECIMALS).tolist()
        if not hold_level:
            memory.level = min(max(memory.level + level + shared, self._limits[0]), self._limits[1])
        memory.days = min(memory.days + 1, _KEPT_DAYS)


class _Fit(NamedTuple):
    """The result of `_robust_fit`."""

    values: list[float]
    errors: list[float]
    scatter_sigmas: float
    """The median residual."""


def _robust_fit(design: Array, gains: Array, sensitivities: Array, sigmas: Sequence[float]) -> _Fit:
    """Least squares with a normal prior about zero on each unknown, reweighted against cloud."""
    noise = np.hypot(_PERIOD_SIGMA, _PERIOD_SIGMA_TURBIDITY * sensitivities)
    prior, weights = np.diag(np.power(sigmas, -2.0)), noise**-2
    for _ in range(_FIT_PASSES):
        covariance = np.linalg.inv(design.T * weights @ design + prior)
        values = covariance @ (design.T @ (weights * gains))
        residuals = (gains - design @ values) / noise
        excess = np.maximum(-residuals / _DIM_OUTLIER_SIGMAS, residuals / _BRIGHT_OUTLIER_SIGMAS)
        weights = (noise * np.maximum(excess, 1.0)) ** -2
    errors = np.sqrt(covariance.diagonal())
    return _Fit(values.tolist(), errors.tolist(), float(np.median(abs(residuals))))
