"""Irradiance on a plane, against pvlib and textbook worked values."""

from datetime import datetime

import numpy as np
import pvlib
import pytest

from tracker.errors import InputError
from tracker.solar import (
    Sky,
    SunPosition,
    clear_sky,
    extraterrestrial_w_m2,
    incidence_deg,
    plane_irradiance,
    split_ghi,
    sun_position,
    transposition_for,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def textbook(model, day, sun, tilt_deg, azimuth_deg, albedo):
    utc_s = datetime.fromisoformat(f"2023-{day}T12:00Z").timestamp()
    sky = clear_sky(model, sun.altitude_deg, utc_s, latitude_deg=30)
    options = {"albedo": albedo, "transposition": transposition_for(model)}
    return plane_irradiance(sky, sun, tilt_deg, azimuth_deg, utc_s, **options)


@pytest.mark.parametrize("transposition", ["perez", "isotropic"])
def test_every_part_agrees_with_pvlib_for_arrays_and_floats(transposition):
    rng = np.random.default_rng(3)
    altitude, azimuth, tilt, facing = rng.uniform(0.01, (90, 360, 120, 360), (3000, 4)).T
    sine = np.sin(np.radians(altitude))
    dni, dhi = 1000 * rng.random(3000) ** 3, rng.uniform(1, 30 + 500 * sine)
    ghi, utc_s = dni * sine + dhi, rng.uniform(0, 2e9, 3000)
    oracle = pvlib.irradiance.get_total_irradiance(
        tilt, facing, 90 - altitude, azimuth, dni, ghi, dhi, extraterrestrial_w_m2(utc_s),
        albedo=0.3, model=transposition,
    )  # fmt: skip
    options = {"albedo": 0.3, "transposition": transposition}
    sun = SunPosition(altitude, azimuth)
    plane = plane_irradiance(Sky(ghi, dni, dhi), sun, tilt, facing, utc_s, **options)
    assert plane.direct_w_m2 == pytest.approx(oracle["poa_direct"], abs=1e-6)
    assert plane.diffuse_w_m2 == pytest.approx(oracle["poa_sky_diffuse"], abs=1e-6)
    assert plane.reflected_w_m2 == pytest.approx(oracle["poa_ground_diffuse"], abs=1e-6)
    angles = pvlib.irradiance.aoi(tilt, facing, 90 - altitude, azimuth)
    assert incidence_deg(sun, tilt, facing) == pytest.approx(angles)
    rows = np.transpose([ghi, dni, dhi, altitude, azimuth, tilt, facing, utc_s]).tolist()
    floats = [plane_irradiance(Sky(*r[:3]), SunPosition(*r[3:5]), *r[5:], **options) for r in rows]
    assert [one.total_w_m2 for one in floats] == pytest.approx(oracle["poa_global"], abs=1e-6)


def test_dubai_in_may():
    sun = SunPosition(65.37, 263.14)
    plane = textbook("ashrae", "05-21", sun, 30, 180, 0.6)
    assert incidence_deg(sun, 30, 180) == pytest.approx(35.70, abs=0.01)
    assert (*plane, plane.total_w_m2) == pytest.approx((739.3, 110.4, 38.0, 887.7), abs=0.15)


def test_las_vegas_in_january():
    plane = plane_irradiance(Sky(587.1, 953.5, 55.3), SunPosition(33.9, 180), 15, 205, 0.0)
    assert plane.direct_w_m2 == pytest.approx(699, abs=0.5)


@pytest.mark.parametrize(("tilt_deg", "parts"), [(16.55, (879, 115, 0)), (40, (806, 104, 0))])
def test_two_axis_and_polar_panels_at_noon_on_the_solstice(tilt_deg, parts):
    plane = textbook("ashrae_1993", "06-21", SunPosition(73.45, 180), tilt_deg, 180, 0)
    assert plane == pytest.approx(parts, abs=0.6)


def test_a_sun_behind_a_wall_gives_no_direct_light():
    time = datetime.fromisoformat("1998-06-02T06:00-06:00")
    sun = sun_position(time, 40.1134, -88.3695)
    assert incidence_deg(sun, 90, 180) == pytest.approx(105.46, abs=0.01)
    plane = plane_irradiance(Sky(250, 600, 70), sun, 90, 180, time.timestamp())
    assert plane.direct_w_m2 == 0
    assert plane.diffuse_w_m2 > 0


@pytest.mark.parametrize("altitude_deg", [-90, -6.07995, -0.1, 0, 0.1, 1, 3])
@pytest.mark.parametrize("tilt_deg", [0, 45, 90, 180])
def test_a_ghi_of_20_at_the_horizon_stays_bounded(altitude_deg, tilt_deg):
    sky = split_ghi(20, altitude_deg, 0.0)
    plane = plane_irradiance(sky, SunPosition(altitude_deg, 90), tilt_deg, 90, 0.0)
    assert min(plane) >= 0
    assert 0 < plane.total_w_m2 < 120


def test_a_sun_below_the_horizon_and_a_negative_reading_light_nothing():
    assert plane_irradiance(Sky(-2, 300, -2), SunPosition(-1, 90), 90, 90, 0.0) == (0, 0, 0)


def test_facing_the_sun_exactly_is_not_a_domain_error():
    for altitude_deg in np.linspace(0, 90, 181).tolist():
        assert incidence_deg(SunPosition(altitude_deg, 77), 90 - altitude_deg, 77) < 1e-5


def test_the_sky_that_goes_with_a_model():
    assert transposition_for("ineichen") == "perez"
    with pytest.raises(InputError, match="'auto'"):
        transposition_for("auto")
    with pytest.raises(InputError, match="'hay'"):
        plane_irradiance(Sky(0, 0, 0), SunPosition(0, 0), 0, 0, 0.0, transposition="hay")
