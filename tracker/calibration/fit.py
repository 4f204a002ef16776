"""Weighted least squares for the pointing model, over the terms that the sightings determine."""

import math
from collections.abc import Callable, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from tracker.calibration.residuals import sky_residuals, terms_of
from tracker.calibration.sightings import Sighting
from tracker.config import Config
from tracker.config.mount import AlignmentSettings
from tracker.errors import TrackerError
from tracker.solar import SunPosition, sun_position
from tracker.solar.maths import DAY_S, DEG, RAD, Array

# How wrong a term may be before it is fitted. A level finds plumb; north is harder.
_HEADING_DOUBT_DEG, _DOUBT_DEG = 5.0, 2.0
_PREFERENCE = 1.05  # Of two sets of terms that do about as well, the smaller or first is fitted.
_ALBEDO_DOUBT = 0.05
_SHADOW_ZERO_DOUBT_DEG = 10.0
_PLAIN_SIGMAS = 3.0
_OUTLYING_SIGMAS = 4.0
_MOST_OUTLIERS = 10
_LONGEST_STEP_DEG = 20.0
_WIDEST_DEG = 45.0
_STEPS = 30
_YEAR_S = np.arange(12) * 30.4 * DAY_S


class Fit(NamedTuple):
    """What the sightings say. Uncertainties are one standard deviation."""

    alignment: AlignmentSettings
    uncertainty_deg: dict[str, float]
    """For each term that was fitted. It includes what an undetermined term may have lent it."""
    redundant: list[str]
    """Terms that no sighting could tell from the fitted ones, on this mount."""
    before_deg: list[float]
    """Each sighting's miss under the configured alignment."""
    after_deg: list[float]
    outliers: list[int]
    """Indices of the sightings that were left out."""
    spare: int
    """Measurements beyond the number of terms. With none, nothing checks the fit."""
    rms_deg: float
    expected_day_deg: float | None
    """RMS pointing error that the fit may leave on the day of the last sighting."""
    expected_year_deg: float | None


class _Problem:
    """The least-squares problem.

    The unknowns are the terms, then two nuisances in units of their doubt.

    Those are an error in the albedo, which tips every poa sighting toward or away from the ground,
    and the zero of the shadow readings, since no panel lies exactly along its axis.
    """

    def __init__(self, config: Config, sightings: Sequence[Sighting]) -> None:
        self.geometry = config.mount.geometry(config.site.latitude_deg)
        self.names = terms_of(self.geometry)
        self.start = np.array([*(getattr(config.alignment, n) for n in self.names), 0.0, 0.0])
        self.doubts_deg = [_HEADING_DOUBT_DEG, *[_DOUBT_DEG] * (len(self.names) - 1), 0.0, 0.0]
        self.nuisances = [len(self.names), len(self.names) + 1]
        self._sun = _sun(config, np.array([s.time.timestamp() for s in sightings]))
        self._poses_deg = np.array([[s.angles_deg[a] for a in config.axes] for s in sightings])
        self._errors_deg = np.array([[s.error_deg] for s in sightings])
        read = np.array([s.shadow_deg is not None for s in sightings])
        self.seen = np.column_stack([np.ones_like(read), read | (len(config.axes) > 1)])
        self._shadows_deg = np.array([s.shadow_deg or 0.0 for s in sightings])
        self._shadow_zero_deg = read * _SHADOW_ZERO_DOUBT_DEG
        ghi_over_dni = np.sin(self._sun.altitude_deg * RAD) + 0.1
        by_poa = np.array([s.source == "poa" for s in sightings])
        self._tip_deg = (by_poa * ghi_over_dni * _ALBEDO_DOUBT / 2 * DEG)[:, None]
        self.guess = _first_guess(self)
        self.last_s = max(s.time for s in sightings).timestamp()
        guessed = replace(config.alignment, heading_deg=(float(self.guess[0]) + 180) % 360 - 180)
        self.year = _tracking_jacobian(config, guessed, self.last_s + _YEAR_S)

    def residuals_deg(self, values: Array) -> Array:
        terms_deg = dict(zip(self.names, values.tolist(), strict=False))
        angles_deg, uphill = sky_residuals(self.geometry, terms_deg, self._sun, self._poses_deg)
        angles_deg -= values[-2] * self._tip_deg * uphill
        angles_deg[:, 1] -= self._shadows_deg + values[-1] * self._shadow_zero_deg
        return np.where(self.seen, angles_deg, 0.0)

    def residuals(self, values: Array, kept: Array) -> Array:
        """In standard deviations: two a sighting, then one a nuisance."""
        scaled = self.residuals_deg(values) / self._errors_deg * kept[:, None]
        return np.concatenate([scaled.ravel(), values[-2:]])


class _Solution(NamedTuple):
    """The result of one least-squares fit."""

    values: Array
    free: list[int]
    kept: Array
    residuals: Array
    jacobian: Array
    spare: int


def fit_alignment(config: Config, sightings: Sequence[Sighting]) -> Fit:
    """Fit from the configured alignment, whose undetermined terms stay as they are."""
    if not sightings:
        raise TrackerError("there are no sightings to fit yet")
    problem = _Problem(config, sightings)
    solution = _without_outliers(problem, len(sightings))
    values, free, kept, residuals, jacobian, spare = solution
    fitted = sorted(set(free) - set(problem.nuisances))
    if not fitted:
        raise TrackerError("the sightings determine no term; take more, at other times of day")
    values[0] = (values[0] + 180) % 360 - 180
    # Small residuals among a few sightings are luck, so they never shrink the uncertainty.
    variance = max(1.0, float(residuals @ residuals) / spare) if spare > 0 else 1.0
    errors = _errors(jacobian, free, problem, variance)
    alignment = replace(
        config.alignment, **{problem.names[i]: round(float(values[i]), 3) + 0.0 for i in fitted}
    )
    day = _tracking_jacobian(config, alignment, np.array([problem.last_s]))
    year = _tracking_jacobian(config, alignment, problem.last_s + _YEAR_S)
    after_deg = np.hypot(*problem.residuals_deg(values).T)
    as_configured = np.concatenate([problem.start[:-2], values[-2:]])
    redundant = [
        i for i in range(len(problem.names)) if i not in fitted and _repeats(year, i, fitted)
    ]
    spreads_deg = np.linalg.norm(np.delete(errors, redundant, axis=1), axis=1)
    return Fit(
        alignment,
        {problem.names[i]: float(spreads_deg[i]) for i in fitted},
        [problem.names[i] for i in redundant],
        np.hypot(*problem.residuals_deg(as_configured).T).tolist(),
        after_deg.tolist(),
        np.flatnonzero(kept == 0).tolist(),
        spare,
        math.sqrt(np.mean(after_deg[kept > 0] ** 2)),
        _expected_deg(day, errors),
        _expected_deg(year, errors),
    )


def jacobian_of(function: Callable[[Array], Array], values: Array) -> Array:
    """The Jacobian, by central differences."""
    nudges = np.eye(len(values)) * 1e-3
    return np.column_stack([(function(values + n) - function(values - n)) / 2e-3 for n in nudges])


def _solve(problem: _Problem, kept: Array) -> _Solution:
    def residuals(values: Array) -> Array:
        return problem.residuals(values, kept)

    values = problem.guess.copy()
    jacobian = jacobian_of(residuals, values)
    free = _determined(jacobian, problem)
    if 0 not in free and values[0] != problem.start[0]:
        # Only fitted terms are saved, so the others must not lean on a guessed heading.
        values = problem.start.copy()
        jacobian = jacobian_of(residuals, values)
        free = _determined(jacobian, problem)
    for _ in range(_STEPS):
        step = np.linalg.lstsq(jacobian[:, free], -residuals(values), rcond=1e-9)[0]
        longest_deg = float(np.abs(step).max())
        values[free] += step * _LONGEST_STEP_DEG / max(longest_deg, _LONGEST_STEP_DEG)
        values[1:-2] = np.clip(values[1:-2], -_WIDEST_DEG, _WIDEST_DEG)
        jacobian = jacobian_of(residuals, values)
        if longest_deg < 1e-5:
            break
    spare = int(problem.seen[kept > 0].sum()) - (len(free) - len(problem.nuisances))
    return _Solution(values, free, kept, residuals(values), jacobian, spare)


def _first_guess(problem: _Problem) -> Array:
    """The configured alignment, unless the base faces so far from it that the steps would stray."""

    def median_residual_deg(values: Array) -> float:
        return float(np.median(np.hypot(*problem.residuals_deg(values).T)))

    if median_residual_deg(problem.start) < _LONGEST_STEP_DEG:
        return problem.start.copy()
    turns = np.outer(range(0, 360, 15), np.eye(len(problem.start))[0])
    return np.array(min(problem.start + turns, key=median_residual_deg))


def _determined(jacobian: Array, problem: _Problem) -> list[int]:
    """The set of terms whose fitting leaves the least pointing error over a year.

    Fitting a term brings in its noise, and leaving it keeps its doubt. So a term gets in only if
    the sightings know it better than it was known.
    """
    count = len(problem.names)
    best, least_deg = problem.nuisances, math.inf
    for size in range(count + 1):
        for terms in combinations(range(count), size):
            free = [*terms, *problem.nuisances]
            if not _is_adequate(jacobian, free, problem):
                continue
            expected_deg = _expected_deg(problem.year, _errors(jacobian, free, problem, 1.0))
            if expected_deg is not None and expected_deg * _PREFERENCE < least_deg:
                best, least_deg = free, expected_deg
    return best


def _is_adequate(jacobian: Array, free: list[int], problem: _Problem) -> bool:
    """No term in the set repeats the others, and none outside it would show in the residuals."""
    mimics, _, _, strengths = np.linalg.lstsq(jacobian[:, free], jacobian, rcond=None)
    if len(strengths) < len(free) or strengths.min() < 1e-4:
        return False
    sigmas = np.linalg.norm(jacobian - jacobian[:, free] @ mimics, axis=0) * problem.doubts_deg
    return bool(sigmas.max() < _PLAIN_SIGMAS)


def _errors(jacobian: Array, free: list[int], problem: _Problem, variance: float) -> Array:
    """A row a term, and a column for each independent cause: the terms left out, then noise."""
    solver = np.zeros(jacobian.T.shape)
    solver[free] = np.linalg.pinv(jacobian[:, free])
    left_out = (np.eye(len(solver)) - solver @ jacobian) * problem.doubts_deg
    noise = np.linalg.qr(solver.T)[1].T * math.sqrt(variance)
    return np.hstack([left_out, noise])[:-2]


def _without_outliers(problem: _Problem, count: int) -> _Solution:
    """Peel off the worst sightings in turn, and look past each: two can hide one another."""
    accepted = solution = _solve(problem, np.ones(count))
    for _ in range(min(max(count // 4, 1), _MOST_OUTLIERS)):
        columns = solution.jacobian[:, solution.free]
        basis = np.linalg.qr(columns)[0][:-2].reshape(count, 2, -1)
        unexplained = np.eye(2) - basis @ basis.transpose(0, 2, 1) + 1e-6 * np.eye(2)
        pairs = solution.residuals[:-2].reshape(count, 2, 1)
        # By how much the sum of squares would fall without each sighting.
        gains = (pairs * np.linalg.solve(unexplained, pairs)).sum(axis=(1, 2))
        kept = solution.kept.copy()
        kept[gains.argmax()] = 0
        rest = _solve(problem, kept)
        if rest.spare < 2:
            break
        squares = float(rest.residuals @ rest.residuals)
        # A spread that rests on few sightings may be too small by chance.
        variance = max(1.0, squares / rest.spare * (1 + 4 / rest.spare))
        if solution.residuals @ solution.residuals - squares > _OUTLYING_SIGMAS**2 * variance:
            accepted = rest
        solution = rest
    return accepted


def _tracking_jacobian(config: Config, alignment: AlignmentSettings, days_s: Array) -> Array:
    """How each term moves the panel while it tracks on these days: (instant, direction, term)."""
    mount = config.build_mount(alignment)
    names = terms_of(mount.geometry)
    sun = _sun(config, (days_s[:, None] + np.arange(-24, 24) * 1800.0).ravel())
    up = sun.altitude_deg > 5
    if not up.any():
        return np.zeros((0, len(mount.axes), len(names)))
    sun = SunPosition(sun.altitude_deg[up], sun.azimuth_deg[up])
    poses_deg = np.column_stack(mount.aim(sun, tuple(sum(e) / 2 for e in mount.limits_deg)).pose)
    # At a limit the axis stands still, whatever the model says.
    low, high = np.array(mount.limits_deg).T
    moving = ((poses_deg > low) & (poses_deg < high)).all(axis=1)

    def angles_deg(values: Array) -> Array:
        terms_deg = dict(zip(names, values.tolist(), strict=True))
        found = sky_residuals(mount.geometry, terms_deg, sun, poses_deg)
        return found.angles_deg[moving, : len(mount.axes)].ravel()

    jacobian = jacobian_of(angles_deg, np.array([getattr(alignment, name) for name in names]))
    return jacobian.reshape(-1, len(mount.axes), len(names))


def _expected_deg(jacobian: Array, errors: Array) -> float | None:
    return math.sqrt(((jacobian @ errors) ** 2).sum() / len(jacobian)) if len(jacobian) else None


def _repeats(jacobian: Array, index: int, fitted: list[int]) -> bool:
    """Whether the fitted terms can do all that this one does, all year."""
    if not len(jacobian):
        return False
    rows = jacobian.reshape(-1, jacobian.shape[-1])
    mimic = rows[:, fitted] @ np.linalg.lstsq(rows[:, fitted], rows[:, index], rcond=None)[0]
    return bool(np.abs(rows[:, index] - mimic).max() < 1e-3)


def _sun(config: Config, utc_s: Array) -> SunPosition[Array]:
    site = config.site
    times = (utc_s * 1e3).astype("int64").astype("datetime64[ms]")
    return sun_position(times, site.latitude_deg, site.longitude_deg, elevation_m=site.elevation_m)
