import numpy as np
import pvlib
import pytest

from tracker.solar import Sky, SunPosition, extraterrestrial_w_m2, plane_irradiance
from tracker.solar.horizon import Horizon
from tracker.solar.plane import visible_sky

EAST = Horizon((0.0, 30.0, 0.0, 10.0))
UTC_S = 1_718_978_400.0
SKY = Sky(339.4, 700.0, 100.0)
LOW = SunPosition(20.0, 90.0)


def test_the_skyline_joins_its_heights_all_the_way_round():
    azimuths_deg = [0, 45, 90, 315, 360, -45, 450]
    heights_deg = [0, 15, 30, 5, 0, 5, 30]
    assert [EAST.height_deg(a) for a in azimuths_deg] == pytest.approx(heights_deg)
    assert EAST.height_deg(np.array(azimuths_deg)) == pytest.approx(heights_deg)


def test_a_hidden_sun_leaves_what_pvlib_calls_the_isotropic_sky():
    mass = pvlib.atmosphere.get_relative_airmass(70)
    parts = pvlib.irradiance.perez(
        60, 90, 100, 700, extraterrestrial_w_m2(UTC_S), 70, 90, mass, return_components=True
    )
    even_w_m2 = float(next(value for name, value in parts.items() if "isotropic" in name))
    light = plane_irradiance(SKY, LOW, 60, 90, UTC_S, horizon=EAST)
    assert light == pytest.approx((0, even_w_m2, 0.2 * 0.25 * even_w_m2 / 0.75), rel=2e-3)
    flat_w_m2 = even_w_m2 / 0.75
    assert visible_sky(SKY, LOW, UTC_S, EAST) == pytest.approx((flat_w_m2, 0, flat_w_m2), rel=2e-3)


def test_no_glow_is_left_around_a_hidden_sun_under_bright_cloud():
    toward, away = (
        plane_irradiance(Sky(200.0, 0.0, 200.0), LOW, 60, facing_deg, UTC_S, horizon=EAST)
        for facing_deg in (90, 270)
    )
    assert toward == away


def test_an_even_sky_loses_only_the_beam():
    assert visible_sky(SKY, LOW, UTC_S, EAST, transposition="isotropic") == (100, 0, 100)


@pytest.mark.parametrize("sun", [SunPosition(31.0, 90.0), SunPosition(-2.0, 90.0)])
def test_a_sun_in_the_open_and_twilight_are_unchanged(sun):
    assert visible_sky(SKY, sun, UTC_S, EAST) == SKY
    args = SKY, sun, 60, 90, UTC_S
    assert plane_irradiance(*args, horizon=EAST) == plane_irradiance(*args)


def test_arrays_agree_with_floats():
    suns = [LOW, SunPosition(31.0, 90.0), SunPosition(5.0, 280.0), SunPosition(-2.0, 90.0)]
    together = plane_irradiance(SKY, SunPosition(*np.array(suns).T), 60, 90, UTC_S, horizon=EAST)
    singly = [plane_irradiance(SKY, sun, 60, 90, UTC_S, horizon=EAST).total_w_m2 for sun in suns]
    assert together.total_w_m2 == pytest.approx(singly)
