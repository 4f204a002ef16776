"""The classical relations: every worked value, and each wrong shortcut in circulation."""

from datetime import UTC, date, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pvlib
import pytest

from tracker import solar
from tracker.errors import InputError
from tracker.mounts import Geometry, Mount
from tracker.solar import Observer, SunPosition

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

HOUR_S = 3600.0
RIYADH_FACTORS = (0.825, 0.766, 0.843, 0.879, 0.907, 0.978, 0.965, 0.962, 0.949, 0.928, 0.852, 0.88)


def at(text):
    """A time of day, in seconds."""
    hours, minutes = text.split(":")
    return int(hours) * HOUR_S + int(minutes) * 60


def minute(text):
    return pytest.approx(at(text), abs=30)


def noon_s(month, day):
    return datetime(2023, month, day, 12, tzinfo=UTC).timestamp()


@pytest.mark.parametrize(
    ("longitude_deg", "hours", "clock", "equation_min", "solar_time"),
    [(39.8, 3, "09:45", -13.9, "09:10"), (-84.4, -5, "15:00", 13.8, "14:36")],
    ids=["Makkah", "Atlanta"],
)
def test_solar_time_both_ways(longitude_deg, hours, clock, equation_min, solar_time):
    site = longitude_deg, hours * HOUR_S, equation_min * 60
    solar_s = solar.solar_from_clock_s(at(clock), *site)
    assert solar_s == minute(solar_time)
    assert solar.clock_from_solar_s(solar_s, *site) == pytest.approx(at(clock))
    summer_s = solar.solar_from_clock_s(at(clock) + HOUR_S, *site, daylight_saving_s=HOUR_S)
    assert summer_s == pytest.approx(solar_s)


def test_noon_and_sunset_in_riyadh():
    site = 46.7, 3 * HOUR_S, -13.9 * 60
    sunset_deg = solar.sunset_hour_angle_deg(24.6, -10.8)
    assert solar.clock_from_solar_s(at("12:00"), *site) == minute("12:07")
    assert sunset_deg == pytest.approx(84.99, abs=0.005)
    assert solar.clock_from_solar_s(at("12:00") + 240 * sunset_deg, *site) == minute("17:47")
    assert solar.sun_from_angles(24.6, -10.8, sunset_deg) == pytest.approx((0, 258.1), abs=0.05)


def test_a_rods_shadow_in_riyadh():
    solar_s = solar.solar_from_clock_s(at("09:45"), 46.7, 3 * HOUR_S, -12.19 * 60)
    hour_deg = solar.hour_angle_deg(solar_s)
    sun = solar.sun_from_angles(24.7, -7.21, hour_deg)
    assert hour_deg == pytest.approx(-35.10, abs=0.005)
    assert sun == pytest.approx((43.2, 128.5), abs=0.05)
    assert solar.shadow(sun, 1.05) == pytest.approx((1.12, sun.azimuth_deg + 180), abs=0.005)


def test_dubai_from_the_clock_to_the_panel():
    solar_s = solar.solar_from_clock_s(at("14:00"), 55.3, 4 * HOUR_S, 3.3 * 60)
    sun = solar.sun_from_angles(25.2, 20, solar.hour_angle_deg(solar_s))
    sky = solar.clear_sky("ashrae", sun.altitude_deg, noon_s(5, 21), latitude_deg=25.2)
    light = solar.plane_irradiance(sky, sun, 30, 180, 0.0, albedo=0.6, transposition="isotropic")
    angles_deg = (*sun, solar.incidence_deg(sun, 30, 180))
    assert angles_deg == pytest.approx((65.37, 263.14, 35.70), abs=0.005)
    assert (sky.dni_w_m2, *light) == pytest.approx((910.3, 739.3, 110.4, 38.0), abs=0.1)
    assert light.total_w_m2 == pytest.approx(887.7, abs=0.1)
    assert solar.absorbed_w_m2(light.total_w_m2, 0.9) == pytest.approx(798.9, abs=0.1)


def test_boston_on_daylight_time_by_hand():
    declination_deg = solar.declination_deg(182, "cooper")
    equation_s = solar.equation_of_time_s(182, "cooper")
    noon = solar.clock_from_solar_s(
        at("12:00"), -71.1, -5 * HOUR_S, equation_s, daylight_saving_s=HOUR_S
    )
    correction_s = solar.sunrise_correction_s(42.3, declination_deg)
    half_s = solar.day_length_s(42.3, declination_deg) / 2 + correction_s
    assert (equation_s / 60, correction_s / 60) == pytest.approx((-3.5, 5.5), abs=0.05)
    assert [noon - half_s, noon, noon + half_s] == [minute(t) for t in ("05:11", "12:48", "20:25")]


def test_boston_on_daylight_time_from_its_zone():
    observer = Observer(42.3, -71.1, model="cooper")
    times = solar.sun_times(observer, date(2023, 7, 1), ZoneInfo("America/New_York"))
    rounded = [f"{time + timedelta(seconds=30):%H:%M%z}" for time in times[:3]]
    assert rounded == ["05:11-0400", "12:48-0400", "20:25-0400"]


def test_las_vegas_at_noon_in_january():
    sun = solar.sun_from_angles(36, solar.declination_deg(21, "cooper"), 0)
    assert sun == pytest.approx((33.9, 180), abs=0.05)
    assert solar.relative_air_mass(33.9, "plane") == pytest.approx(1.793, abs=0.0005)
    cosine = np.cos(np.radians(solar.incidence_deg(SunPosition(33.9, 180), 15, 205)))
    assert cosine == pytest.approx(0.733, abs=0.0005)


def test_baghdad_in_december():
    observer, zone = Observer(33.3, 44.4, model="cooper"), timezone(timedelta(hours=3))
    now = observer.solar_time(datetime(2023, 12, 7, 10, 30, tzinfo=zone).timestamp())
    assert now.equation_of_time_s / 60 == pytest.approx(7.42, abs=0.005)
    assert now.solar_time_s == minute("10:35")
    geometric = solar.sun_times(observer, date(2023, 12, 7), zone, refraction=False)
    for length_s in geometric.day_length_s, solar.day_length_s(33.3, now.declination_deg):
        assert length_s / HOUR_S == pytest.approx(9.86, abs=0.005)


def test_a_roof_at_50_north_in_april():
    declination_deg = solar.declination_deg(111, "cooper")
    time = solar.time_at(Observer(50, 8, model="cooper"), date(2023, 4, 21), at("14:15"))
    sun = solar.sun_position(time, 50, 8, model="cooper", refraction=False)
    angles_deg = (declination_deg, *sun, solar.incidence_deg(sun, 45, 180))
    assert angles_deg == pytest.approx((11.58, 42.64, 227.72, 34.01), abs=0.008)
    assert solar.day_length_s(50, declination_deg) / HOUR_S == pytest.approx(13.88, abs=0.005)
    assert solar.exposure_s(50, declination_deg, 45) / HOUR_S == pytest.approx(12.14, abs=0.005)


def test_above_the_air_at_30_north_in_june():
    normal_w_m2 = solar.extraterrestrial_w_m2(noon_s(6, 11), solar_constant_w_m2=1360)
    declination_deg = solar.declination_deg(162, "cooper")
    altitude_deg = solar.sun_from_angles(30, declination_deg, 0).altitude_deg
    day_j_m2 = solar.extraterrestrial_j_m2(normal_w_m2, 30, declination_deg)
    assert normal_w_m2 == pytest.approx(1317.9, abs=0.05)
    assert solar.horizontal_w_m2(normal_w_m2, altitude_deg) == pytest.approx(1308.3, abs=0.05)
    assert day_j_m2 / 1e6 == pytest.approx(40.92, abs=0.005)


@pytest.mark.parametrize(("kind", "incidence_deg"), [("two_axis", 0), ("polar", 23.45)])
def test_a_tracker_meets_the_sun_square_or_at_its_declination(kind, incidence_deg):
    limits = [(0, 360), (0, 90)] if kind == "two_axis" else [(-90, 90)]
    mount, sun = Mount(Geometry(kind, 40), limits), solar.sun_from_angles(40, 23.45, np.r_[-80:81])
    panel = mount.panel(mount.aim(sun, (0.0, 0.0)).pose)
    assert solar.incidence_deg(sun, *panel) == pytest.approx(incidence_deg, abs=1e-5)


def test_azimuth_does_not_come_from_an_arcsine():
    sun = solar.sun_from_angles(40, 23.45, -105)
    sine = np.cos(np.radians(23.45)) * np.sin(np.radians(105)) / np.cos(np.radians(sun[0]))
    assert 180 - np.degrees(np.arcsin(sine)) == pytest.approx(117.3, abs=0.05)
    assert sun.azimuth_deg == pytest.approx(62.7, abs=0.05)


def test_a_polar_panels_noon_tilt_formula_holds_only_at_noon():
    mount = Mount(Geometry("polar", 40), [(-90, 90)])
    shortcut_deg = 90 - solar.sun_from_angles(40, 23.45, np.array([0, 45])).altitude_deg + 23.45
    assert shortcut_deg == pytest.approx([40, 64.6], abs=0.05)
    assert mount.panel((np.array([0, 45]),)).tilt_deg == pytest.approx([40, 57.2], abs=0.05)


def test_meinels_exponent_is_on_the_air_mass():
    altitude_deg = 41.7572
    assert solar.relative_air_mass(altitude_deg, "spherical") == pytest.approx(1.5, abs=0.0005)
    sky = solar.clear_sky("meinel", altitude_deg, 0.0, latitude_deg=0)
    assert pytest.approx(941, abs=0.5) == 1353 * (0.7**1.5) ** 0.678
    assert sky.dni_w_m2 == pytest.approx(846.0, abs=0.1)


def test_the_series_agree_with_pvlib():
    days, oracle = np.arange(1, 367), pvlib.solarposition
    cooper, spencer = oracle.declination_cooper69(days), oracle.declination_spencer71(days)
    assert solar.declination_deg(days, "cooper") == pytest.approx(np.degrees(cooper), abs=1e-9)
    assert solar.declination_deg(days, "spencer") == pytest.approx(np.degrees(spencer), abs=0.002)
    # pvlib's constants differ in their last digits, and its Woolf has a year of 365 days.
    woolf_s = 60 * oracle.equation_of_time_pvcdrom(days)
    spencer_s = 60 * oracle.equation_of_time_spencer71(days)
    assert solar.equation_of_time_s(days, "cooper") == pytest.approx(woolf_s, abs=25)
    assert solar.equation_of_time_s(days, "spencer") == pytest.approx(spencer_s, abs=2)


@pytest.mark.parametrize(("model", "most_deg"), [("cooper", 1.53), ("spencer", 0.76)])
def test_how_far_a_textbook_sun_is_from_the_precise_one(model, most_deg):
    times = np.arange("2000", "2025", 1999, dtype="datetime64[m]")
    for site in (39.74, -105.18), (-37.3, 145), (69.12, 18.12):
        precise, rough = (
            solar.sun_position(times, *site, model=m, refraction=False) for m in ("precise", model)
        )
        errors_deg = solar.incidence_deg(precise, 90 - rough.altitude_deg, rough.azimuth_deg)
        assert most_deg / 3 < errors_deg[precise.altitude_deg > 0].max() < most_deg
        assert solar.sun_position(times[7], *site, model=model, refraction=False) == pytest.approx(
            (rough.altitude_deg[7], rough.azimuth_deg[7])
        )


def test_a_textbook_day_is_the_local_one():
    morning = datetime.fromisoformat("2023-03-22T07:00+10:00")  # still the 21st in UTC
    declination_deg = Observer(-37, 145, model="cooper").solar_time(morning.timestamp())[3]
    assert declination_deg == pytest.approx(solar.declination_deg(81, "cooper"), abs=1e-9)


@pytest.mark.parametrize("latitude_deg", [-90, -70, -35, 0, 10, 50, 80])
@pytest.mark.parametrize("declination_deg", [-23, 0.5, 15])
def test_exposure_and_energy_match_counting_the_day(latitude_deg, declination_deg):
    hours_deg = np.arange(-180, 180, 0.025) + 0.0125  # 6 s each
    sun = solar.sun_from_angles(latitude_deg, declination_deg, hours_deg)
    tilts_deg = np.array([0, 30, 90])
    incidence = solar.incidence_deg(sun, tilts_deg[:, None], 180 if latitude_deg >= 0 else 0)
    lit_s = 6 * ((incidence < 90) & (sun.altitude_deg > 0)).sum(axis=1)
    assert solar.exposure_s(latitude_deg, declination_deg, tilts_deg) == pytest.approx(lit_s, abs=7)
    level_j_m2 = 6 * solar.horizontal_w_m2(1360, sun.altitude_deg)
    for first, last in (-180, 180), (-120, -30), (15, 30):
        energy_j_m2 = solar.extraterrestrial_j_m2(1360, latitude_deg, declination_deg, first, last)
        counted_j_m2 = level_j_m2[(first < hours_deg) & (hours_deg < last)].sum()
        assert energy_j_m2 == pytest.approx(counted_j_m2, abs=10)


def test_each_characteristic_day_is_near_its_months_mean_energy():
    days = np.arange(1, 366)
    normal_w_m2 = solar.extraterrestrial_w_m2(noon_s(1, 1) + 86400.0 * (days - 1))
    energy = solar.extraterrestrial_j_m2(normal_w_m2, 40, solar.declination_deg(days, "cooper"))
    dates = [date(2022, 12, 31) + timedelta(days=int(day)) for day in days]
    typical = [dates[day - 1] for day in solar.CHARACTERISTIC_DAYS]
    assert [day.day for day in typical] == [17, 16, 16, 15, 15, 11, 17, 16, 15, 15, 14, 10]
    for month, day in enumerate(solar.CHARACTERISTIC_DAYS, 1):
        mean = energy[[d.month == month for d in dates]].mean()
        assert energy[day - 1] == pytest.approx(mean, rel=0.015)


def test_what_does_not_exist_is_none_or_masked():
    declinations_deg = np.array([-23.0, 0.0, 23.0])
    assert solar.sunset_hour_angle_deg(80, 23) is solar.sunrise_correction_s(80, -23) is None
    assert solar.sunset_hour_angle_deg(80, declinations_deg).tolist() == [None, 90, None]
    assert solar.sunrise_correction_s(80, declinations_deg).mask.tolist() == [True, False, True]
    assert solar.day_length_s(80, declinations_deg) == pytest.approx([0, 43200, 86400])
    assert solar.shadow(SunPosition(0, 90)) == (None, None)
    lengths_m = solar.shadow(SunPosition(np.array([-5, 45]), np.array([0, 90])), 2).length_m
    assert lengths_m.tolist() == [None, pytest.approx(2)]
    assert solar.relative_air_mass(-1) is solar.relative_air_mass(0, "plane") is None


def test_air_mass():
    altitude_deg = np.linspace(0, 90, 91)
    oracle = pvlib.atmosphere.get_relative_airmass(90 - altitude_deg)
    assert solar.relative_air_mass(altitude_deg).tolist() == pytest.approx(oracle)
    assert solar.relative_air_mass(0, "spherical") == pytest.approx(37.64, abs=0.005)
    assert solar.relative_air_mass(90, "spherical") == pytest.approx(1)


def test_diffuse_from_closure():
    ghi, dni = np.array([600, 390, 5, 5]), np.array([800, 800, 50, -2])
    assert solar.closure_dhi_w_m2(ghi, dni, np.array([30, 30, -1, 30])) == pytest.approx(
        [200, 0, 5, 5]
    )


@pytest.mark.parametrize("model", solar.CLEAR_SKY_MODELS)
@pytest.mark.parametrize("latitude_deg", [24.7, -24.7])
def test_monthly_factors_scale_every_part_and_run_across_new_year(model, latitude_deg):
    utc_s = np.array([*(noon_s(month, 21) for month in range(1, 13)), noon_s(1, 5) + 43200])
    plain = solar.clear_sky(model, 50.0, utc_s, latitude_deg=latitude_deg)
    local = solar.clear_sky(
        model, 50.0, utc_s, latitude_deg=latitude_deg, monthly_factors=RIYADH_FACTORS
    )
    for before, after in zip(plain, local, strict=True):
        assert after / before == pytest.approx([*RIYADH_FACTORS, (0.88 + 0.825) / 2])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Observer(0, 0, model="spa"), "'spa'.*precise, cooper, spencer"),
        (lambda: solar.declination_deg(1, "precise"), "Observer.solar_time"),
        (lambda: solar.relative_air_mass(10, "young"), "'young'"),
        (lambda: solar.exposure_s(40, 0, 91), "tilt_deg"),
        (lambda: solar.extraterrestrial_j_m2(1360, 40, 0, 30, 15), "earlier one first"),
        (lambda: solar.absorbed_w_m2(800, 90), "fraction"),
        (lambda: solar.clear_sky("ashrae", 9, 0, latitude_deg=0, monthly_factors=[1]), "12"),
        (lambda: solar.clear_sky("ashrae", 9, 0, latitude_deg=0, monthly_factors=[85] * 12), "12"),
    ],
)
def test_bad_input_is_refused(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
