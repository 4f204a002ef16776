"""The fit, on sightings that the mount's own inverse kinematics make from a planted error."""

from datetime import datetime
from random import Random

import numpy as np
import pytest
from msgspec.structs import replace

from tests.support.calibration import ADELAIDE, GOLDEN, PLANTED, at_hour, planted
from tracker.calibration.fit import fit_alignment
from tracker.calibration.report import describe, objection
from tracker.calibration.sightings import Sighting
from tracker.errors import TrackerError
from tracker.mounts import AXES
from tracker.solar import SunPosition, incidence_deg

HOURS = (9, 10, 11, 12, 13, 14, 15)
SEASONS = ("2024-06-21", "2024-11-06")


def sight(config, dates=SEASONS[:1], hours=HOURS, noise_deg=0.0, seed=0):
    true, random, sightings = config.build_mount(config.rig.alignment), Random(seed), []
    near = tuple(axis.stow_deg for axis in config.axes.values())
    for time in (datetime.fromisoformat(at_hour(config, d, h)) for d in dates for h in hours):
        pose = true.aim(config.site.observer().sun(time.timestamp()), near).pose
        if all(low < a < high for a, (low, high) in zip(pose, true.limits_deg, strict=True)):
            noisy = (
                a + random.gauss(0, noise_deg) / true.leverage(pose, i) for i, a in enumerate(pose)
            )
            sightings.append(Sighting(time, dict(zip(config.axes, noisy, strict=True))))
    return sightings


def year_rms_deg(config, alignment):
    true, believed = config.build_mount(config.rig.alignment), config.build_mount(alignment)
    near, errors_deg = tuple(axis.stow_deg for axis in config.axes.values()), []
    for month in range(1, 13):
        for hour in 9, 11, 13, 15:
            time = datetime.fromisoformat(at_hour(config, f"2025-{month:02}-15", hour))
            sun = config.site.observer().sun(time.timestamp())
            best, got = (true.panel(mount.aim(sun, near).pose) for mount in (true, believed))
            errors_deg.append(incidence_deg(SunPosition(90 - best[0], best[1]), *got))
    return np.sqrt(np.mean(np.square(errors_deg)))


def nudged(sighting, axis, by_deg):
    angles_deg = sighting.angles_deg | {axis: sighting.angles_deg[axis] + by_deg}
    return replace(sighting, angles_deg=angles_deg)


@pytest.mark.parametrize("site", [GOLDEN, ADELAIDE])
@pytest.mark.parametrize("mount", AXES)
def test_recovers_every_term_planted_at_once(mount, site):
    offsets = {f"{axis}_offset_deg": 1.5 - 2.5 * i for i, axis in enumerate(AXES[mount])}
    config = planted(mount, site, PLANTED | offsets)
    fit = fit_alignment(config, sight(config, SEASONS))
    assert year_rms_deg(config, config.alignment) > 1
    assert year_rms_deg(config, fit.alignment) < 0.01
    assert len(fit.redundant) == 1
    assert not fit.outliers


def test_heading_stands_for_the_azimuth_offset_which_is_kept():
    config = planted(true=PLANTED | {"azimuth_offset_deg": 1.0})
    config = replace(config, alignment=replace(config.alignment, azimuth_offset_deg=3.0))
    fit = fit_alignment(config, sight(config))
    assert fit.redundant == ["azimuth_offset_deg"]
    assert (fit.alignment.heading_deg, fit.alignment.azimuth_offset_deg) == (3.0, 3.0)
    assert (fit.alignment.lean_north_deg, fit.alignment.lean_east_deg) == (1.2, -1.6)


@pytest.mark.parametrize("heading_deg", [40, -120, 179])
def test_a_base_set_down_anyhow(heading_deg):
    config = planted(true=PLANTED | {"heading_deg": heading_deg})
    sightings = sight(config)
    fit = fit_alignment(config, sightings)
    assert fit.alignment.heading_deg == pytest.approx(heading_deg, abs=0.01)
    assert "wrong clock" in describe(config, sightings, fit)["warnings"][0]


def test_one_axis_at_an_equinox_determines_one_term_and_says_so():
    config = planted("polar")
    sightings = sight(config, ["2024-03-20"])
    fit = fit_alignment(config, sightings)
    assert list(fit.uncertainty_deg) == ["heading_deg"]
    assert fit.uncertainty_deg["heading_deg"] > 2
    assert (
        fit.expected_day_deg < 0.2 < year_rms_deg(config, fit.alignment) < fit.expected_year_deg * 2
    )
    report = describe(config, sightings, fit)
    assert report["alignment"]["lean_east_deg"]["state"] == "undetermined"
    assert "present season" in report["warnings"][-1]


def test_one_sighting_fits_two_terms_with_a_warning():
    config = planted()
    sightings = sight(config, hours=[9])
    fit = fit_alignment(config, sightings)
    assert len(fit.uncertainty_deg) == 2
    assert fit.expected_year_deg > 1
    assert "too few" in describe(config, sightings, fit)["warnings"][0]


@pytest.mark.parametrize("noise_deg", [0.15, 0.5])
def test_uncertainty_matches_the_scatter_of_repeats_and_few_are_called_outliers(noise_deg):
    config = planted()
    fits = [fit_alignment(config, sight(config, noise_deg=noise_deg, seed=s)) for s in range(25)]
    for name, true_deg in PLANTED.items():
        scores = [(getattr(f.alignment, name) - true_deg) / f.uncertainty_deg[name] for f in fits]
        assert 0.6 < np.sqrt(np.mean(np.square(scores))) < 1.5
    assert sum(bool(fit.outliers) for fit in fits) <= 2


@pytest.mark.parametrize("wrong", [{0: 2.0}, {3: -1.5}, {6: 60.0}, {2: 3.0, 9: 3.0}])
@pytest.mark.parametrize("mount", ["two_axis", "polar"])
def test_outliers_are_named_and_left_out(mount, wrong):
    config = planted(mount)
    sightings = sight(config, SEASONS, noise_deg=0.05)
    for index, by_deg in wrong.items():
        sightings[index] = nudged(sightings[index], AXES[mount][-1], by_deg)
    fit = fit_alignment(config, sightings)
    assert fit.outliers == list(wrong)
    assert year_rms_deg(config, fit.alignment) < 0.1


def test_sightings_that_disagree_are_not_fit_to_save():
    config = planted()
    assert objection(fit_alignment(config, sight(config, noise_deg=0.3))) is None
    assert "disagree" in objection(fit_alignment(config, sight(config, noise_deg=5)))


def test_nothing_to_go_on():
    config = planted()
    with pytest.raises(TrackerError, match="no sightings"):
        fit_alignment(config, [])
    with pytest.raises(TrackerError, match="determine no term"):
        fit_alignment(config, [replace(sight(config)[0], error_deg=10)])


@pytest.mark.parametrize("count", [1, 2, 4])
@pytest.mark.parametrize("wrong_deg", [10, 45, 88, 180])
def test_the_residuals_are_those_of_the_alignment_that_would_be_saved(count, wrong_deg):
    config = planted(site=ADELAIDE, true={})
    sightings = sight(config, ["2026-12-21"], [11, 10.5, 10.8, 11.2][:count])
    sightings = [nudged(s, "azimuth", wrong_deg) for s in sightings]
    fit = fit_alignment(config, sightings)
    mount, observer = config.build_mount(fit.alignment), config.site.observer()
    for sighting, after_deg in zip(sightings, fit.after_deg, strict=True):
        panel = mount.panel(tuple(sighting.angles_deg.values()))
        median_residual_deg = incidence_deg(observer.sun(sighting.time.timestamp()), *panel)
        assert after_deg == pytest.approx(median_residual_deg, abs=0.1)
