"""Clear skies and the split of GHI, against pvlib and textbook worked values."""

from datetime import UTC, datetime

import numpy as np
import pvlib
import pytest

from tracker.errors import InputError
from tracker.solar import clear_sky, extraterrestrial_w_m2, split_ghi
from tracker.solar.sky import CLEAR_SKY_MODELS

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def noon_s(month, day, year=2023):
    return datetime(year, month, day, 12, tzinfo=UTC).timestamp()


@pytest.mark.parametrize("elevation_m", [-400, 0, 1829, 3500])
@pytest.mark.parametrize("turbidity", [1.0, 3.0, 7.0])
def test_ineichen_agrees_with_pvlib(elevation_m, turbidity):
    altitude, utc_s = np.linspace(0.01, 90, 200), noon_s(7, 1)
    mass = pvlib.atmosphere.get_absolute_airmass(
        pvlib.atmosphere.get_relative_airmass(90 - altitude), pvlib.atmosphere.alt2pres(elevation_m)
    )
    top = extraterrestrial_w_m2(utc_s)
    oracle = pvlib.clearsky.ineichen(90 - altitude, mass, turbidity, elevation_m, top)
    site = {"latitude_deg": 40, "elevation_m": elevation_m, "linke_turbidity": turbidity}
    sky = clear_sky("ineichen", altitude, utc_s, **site)
    for ours, name in zip(sky, ("ghi", "dni", "dhi"), strict=True):
        assert ours == pytest.approx(oracle[name], abs=0.01)


def test_no_mountain_gets_more_light_than_space():
    sky = clear_sky("ineichen", 90.0, 0.0, latitude_deg=0, elevation_m=8000, linke_turbidity=1)
    assert sky.dni_w_m2 < sky.ghi_w_m2 <= extraterrestrial_w_m2(0.0) + 1e-9


@pytest.mark.parametrize(
    ("model", "altitude_deg", "month", "dni_w_m2", "ratio"),
    [
        ("ashrae", 65.37, 5, 910.3, 0.130),  # Dubai
        ("ashrae_1993", 33.9, 1, 953.5, 0.058),  # Las Vegas
        ("meinel", 41.81, 1, 846.0, 0.1),  # air mass 1.5; the misplaced exponent gives 941
        ("ashrae_fit", 90.0, 5, 1104.4 * np.exp(-0.1967), 0.1209),  # day 141
    ],
)
def test_textbook_worked_values(model, altitude_deg, month, dni_w_m2, ratio):
    sky = clear_sky(model, altitude_deg, noon_s(month, 21), latitude_deg=30)
    # The books round the air mass to 1 / sin(altitude).
    assert sky.dni_w_m2 == pytest.approx(dni_w_m2, abs=0.5)
    assert sky.dhi_w_m2 / sky.dni_w_m2 == pytest.approx(ratio, abs=0.0001)


def test_the_south_shifts_k_and_c_by_six_months_but_not_a():
    sky = clear_sky("ashrae_1993", 90.0, noon_s(1, 21), latitude_deg=-30)
    assert sky.dni_w_m2 == pytest.approx(1230 * np.exp(-0.207), abs=0.5)
    assert sky.dhi_w_m2 / sky.dni_w_m2 == pytest.approx(0.136, abs=0.001)


@pytest.mark.parametrize("model", CLEAR_SKY_MODELS)
@pytest.mark.parametrize("latitude_deg", [40, -40])
def test_coefficients_run_smoothly_across_months_and_new_years(model, latitude_deg):
    hours = noon_s(1, 1) + 3600.0 * np.arange(3 * 8760)
    sky = clear_sky(model, 50.0, hours, latitude_deg=latitude_deg)
    assert np.abs(np.diff(np.broadcast_to(sky.ghi_w_m2, hours.shape))).max() < 0.5


@pytest.mark.parametrize("model", CLEAR_SKY_MODELS)
def test_a_clear_sky_closes_is_dark_at_night_and_is_the_same_for_floats(model):
    altitude = np.array([-90, -6.07995, -1, 0, 1e-9, 0.1, 5, 45, 90])
    utc_s = np.linspace(-1e9, 4e9, altitude.size)
    sky = np.array(clear_sky(model, altitude, utc_s, latitude_deg=-20))
    assert (sky[:, :4] == 0).all()
    assert ((sky[:, 4:] > 0) & (sky[:, 4:] < 1300)).all()
    assert sky[0] == pytest.approx(sky[1] * np.sin(np.radians(altitude)) + sky[2])
    for i, column in enumerate(sky.T):
        one = clear_sky(model, float(altitude[i]), float(utc_s[i]), latitude_deg=-20)
        assert one == pytest.approx(column)
        assert all(type(value) is float for value in one)


def test_an_unknown_model_is_refused_with_the_choices():
    with pytest.raises(InputError, match=r"'bird'.*ineichen"):
        clear_sky("bird", 10.0, 0.0, latitude_deg=0)


def test_irradiance_above_the_air():
    assert extraterrestrial_w_m2(noon_s(6, 11)) * 1360 / 1360.8 == pytest.approx(1317.9, abs=0.05)
    days = np.arange(365)
    oracle = pvlib.irradiance.get_extra_radiation(days + 1, 1360.8, "nrel", 2023)
    assert extraterrestrial_w_m2(noon_s(1, 1) + 86400.0 * days) == pytest.approx(oracle, rel=0.003)


def test_the_split_agrees_with_pvlibs_erbs():
    rng = np.random.default_rng(2)
    altitude, utc_s = rng.uniform(4, 90, 2000), noon_s(6, 11)
    ghi = rng.uniform(0, 1, 2000) * np.sin(np.radians(altitude)) * 1300
    # pvlib's own solar constant differs, so give it the same clearness index.
    scale = pvlib.irradiance.get_extra_radiation(162) / extraterrestrial_w_m2(utc_s)
    oracle = pvlib.irradiance.erbs(ghi * scale, 90 - altitude, 162)
    sky = split_ghi(ghi, altitude, utc_s)
    assert sky.dni_w_m2 == pytest.approx(oracle["dni"] / scale)
    assert sky.dhi_w_m2 == pytest.approx(oracle["dhi"] / scale)


@pytest.mark.parametrize("altitude_deg", [-30.0, 0.0, 0.1, 3.0, 10.0, 90.0])
@pytest.mark.parametrize("ghi_w_m2", [-5.0, 0.0, 20.0, 1800.0])
def test_the_split_closes_and_is_bounded_for_any_reading(ghi_w_m2, altitude_deg):
    ghi, dni, dhi = split_ghi(ghi_w_m2, altitude_deg, 0.0)
    assert 0 <= dni <= extraterrestrial_w_m2(0.0)
    assert 0 <= dhi <= ghi == max(ghi_w_m2, 0)
    assert dni * np.sin(np.radians(altitude_deg)) + dhi == pytest.approx(ghi)
