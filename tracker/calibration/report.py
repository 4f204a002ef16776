"""A fit as plain data, with what the owner should know before saving it."""

from collections.abc import Iterator, Sequence

from tracker.calibration.fit import Fit
from tracker.calibration.residuals import terms_of
from tracker.calibration.sightings import Sighting
from tracker.config import Config
from tracker.status import Record, iso_time

_WORST_RMS_DEG = 1.5
_WIDEST_DEG = 45.0
_LARGE_DEG = 12.0
_GOOD_DEG = {"shadow": 0.2, "dni": 0.2, "poa": 1.0}


def sighting_rows(config: Config, sightings: Sequence[Sighting]) -> list[Record]:
    return [
        {
            "number": number,
            "time": iso_time(round(sighting.time.timestamp()), config.site.zone()),
            "source": sighting.source,
            **{f"{axis}_deg": sighting.angles_deg[axis] for axis in config.axes},
            "shadow_deg": sighting.shadow_deg,
        }
        for number, sighting in enumerate(sightings, 1)
    ]


def describe(config: Config, sightings: Sequence[Sighting], fit: Fit) -> Record:
    """The report of `calibrate --json`."""
    rows = sighting_rows(config, sightings)
    for index, row in enumerate(rows):
        row["miss_before_deg"] = _rounded(fit.before_deg[index])
        row["residual_deg"] = _rounded(fit.after_deg[index])
        row["outlier"] = index in fit.outliers
    terms = {}
    for name in terms_of(config.mount.geometry(config.site.latitude_deg)):
        unfitted = "redundant" if name in fit.redundant else "undetermined"
        terms[name] = {
            "state": "fitted" if name in fit.uncertainty_deg else unfitted,
            "before_deg": getattr(config.alignment, name),
            "after_deg": getattr(fit.alignment, name),
            "uncertainty_deg": _rounded(fit.uncertainty_deg.get(name)),
        }
    return {
        "sightings": rows,
        "alignment": terms,
        "residual_rms_deg": _rounded(fit.rms_deg),
        "expected_error_day_deg": _rounded(fit.expected_day_deg),
        "expected_error_year_deg": _rounded(fit.expected_year_deg),
        "warnings": list(_warnings(config, sightings, fit)),
    }


def objection(fit: Fit) -> str | None:
    """Why this fit must not be saved, if it must not."""
    if fit.rms_deg > _WORST_RMS_DEG:
        return (
            f"the sightings disagree by {fit.rms_deg:.1f}° RMS. Drop any that are wrong, or from "
            "before the mount was moved. Otherwise check the site, and each axis's scale and "
            "direction with `commission`."
        )
    for name in fit.uncertainty_deg:
        if name != "heading_deg" and abs(getattr(fit.alignment, name)) >= _WIDEST_DEG:
            return f"{name} would be {_WIDEST_DEG:g}° or more. Check the site, clock and mount."
    return None


def _warnings(config: Config, sightings: Sequence[Sighting], fit: Fit) -> Iterator[str]:
    for index in fit.outliers:
        yield f"Sighting {index + 1} is {fit.after_deg[index]:.1f}° from the rest, and is left out."
    if fit.spare < 2:
        yield "There are too few sightings for a wrong one to show."
    for name in fit.uncertainty_deg:
        change_deg = (getattr(fit.alignment, name) - getattr(config.alignment, name) + 180) % 360
        if abs(change_deg - 180) > _LARGE_DEG:
            yield f"{name} changes a lot. A wrong clock or longitude can look the same: check both."
    good_deg = min(_GOOD_DEG[sighting.source] for sighting in sightings)
    day_deg, year_deg = fit.expected_day_deg or 0.0, fit.expected_year_deg or 0.0
    if day_deg > good_deg:
        yield "Take more sightings, hours apart: early, near noon and late."
    elif year_deg > good_deg:
        shadows = len(config.axes) == 1 and all(s.shadow_deg is None for s in sightings)
        also = ", or measure the shadow's length with --pin-mm" if shadows else ""
        yield f"This holds for the present season. Add sightings in two or three months{also}."


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 3)
