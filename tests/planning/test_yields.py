"""Yield by mount against pvlib, and how a span is cut into months."""

from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pvlib
import pytest

from tests.support.sim import config_for
from tracker.planning.light import ClearLight
from tracker.planning.yields import compare
from tracker.solar import Sky

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def span(*times):
    return tuple(datetime.fromisoformat(t).replace(tzinfo=UTC).timestamp() for t in times)


def steady(utc_s, sun):
    """100 W/m² day and night: 2.4 kWh/m² a day."""
    return Sky(np.full(utc_s.shape, 100.0), np.zeros(utc_s.shape), np.full(utc_s.shape, 100.0))


@pytest.mark.parametrize("site", [(39.74, -105.18), (-37.3, 145.0), (69.12, 18.12)])
def test_a_clear_year_agrees_with_pvlib(site):
    config = config_for({"type": "single_axis", "gcr": 0.4}, site)
    options = compare(config, span("2023-01-01", "2024-01-01"), ClearLight(config).sky_at).options

    times = pd.date_range("2023", "2024", freq="47min", tz="UTC")
    place = pvlib.location.Location(*site, altitude=0)
    sun = place.get_solarposition(times)
    sun = sun[sun.apparent_zenith < 90]
    top = pvlib.irradiance.get_extra_radiation(sun.index, 1360.8)
    sky = place.get_clearsky(sun.index, solar_position=sun, dni_extra=top, linke_turbidity=3)
    angles = sun.apparent_zenith, sun.azimuth
    equator_deg = 180 if site[0] > 0 else 0

    def kwh_m2(tilt, azimuth):
        light = pvlib.irradiance.get_total_irradiance(
            tilt, azimuth, *angles, sky.dni, sky.ghi, sky.dhi, top, albedo=0.2, model="perez"
        )
        return light.poa_global.sum() * 47 / 60_000

    def turning(*setup):
        aim = pvlib.tracking.singleaxis(*angles, *setup)
        return kwh_m2(aim.surface_tilt, aim.surface_azimuth)

    tilt_deg = options["fixed"].setup["tilt_deg"]
    oracle = {
        "horizontal": kwh_m2(0, 0),
        "fixed": kwh_m2(tilt_deg, equator_deg),
        "two_axis": kwh_m2(*angles),
        "polar": turning(abs(site[0]), equator_deg, 60, False),
        "single_axis": turning(0, 180, 60, True, 0.4),
        "vertical_axis": kwh_m2(options["vertical_axis"].setup["tilt_deg"], sun.azimuth),
    }
    assert {name: options[name].kwh_m2 for name in oracle} == pytest.approx(oracle, rel=0.003)
    assert options["fixed"].setup["azimuth_deg"] == equator_deg
    assert all(kwh_m2(tilt_deg + off, equator_deg) < oracle["fixed"] for off in (-2, 2))
    order = ["horizontal", "fixed", "seasonal", "polar", "equatorial", "two_axis"]
    assert sorted(order, key=lambda name: options[name].kwh_m2) == order


def test_on_the_equator_the_seasonal_panel_faces_each_pole_in_turn():
    config = config_for(site=(0, 0))
    options = compare(config, span("2023-01-01", "2024-01-01"), ClearLight(config).sky_at).options
    assert options["fixed"].kwh_m2 == pytest.approx(options["horizontal"].kwh_m2, rel=0.002)
    assert [half["azimuth_deg"] for half in options["seasonal"].setup.values()] == [0, 180]


def test_only_the_configs_own_type_has_its_limits():
    june, narrow = span("2023-06-01", "2023-06-03"), {"rotation": {"min_deg": -10, "max_deg": 20}}
    config = config_for(axes=narrow)
    sky_at = ClearLight(config).sky_at
    own, rig = (compare(config, june, sky_at, own_mount=o).options for o in (True, False))
    assert own["polar"].setup["limits_deg"] == {"rotation": [-10, 20]}
    assert own["polar"].kwh_m2 < 0.9 * rig["polar"].kwh_m2
    assert own["equatorial"].kwh_m2 == rig["equatorial"].kwh_m2
    assert [name for name in own if own[name].setup.get("configured")] == ["polar"]


def test_a_winter_runs_across_new_year_in_order():
    result = compare(config_for(site=(40, 0)), span("2023-11-21", "2024-02-03"), steady)
    assert result.months == [11, 12, 1, 2]
    assert result.days == pytest.approx([10, 31, 31, 2])
    assert result.options["horizontal"].monthly_kwh_m2 == pytest.approx([24, 74.4, 74.4, 4.8])


def test_a_year_in_utc_wraps_onto_the_sites_twelve_months():
    result = compare(config_for(site=(-37, 145)), span("2023-01-01", "2024-01-01"), steady)
    assert (result.months, result.mean_year) == (list(range(1, 13)), False)
    assert result.days == pytest.approx([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


def test_more_than_a_year_gives_a_mean_year():
    result = compare(config_for(site=(40, 0)), span("2023-01-01", "2024-01-20"), steady)
    assert result.mean_year
    assert result.options["horizontal"].kwh_m2 == pytest.approx(365.25 * 2.4)


def test_in_polar_night_no_tilt_is_best_and_no_gain_is_known():
    config = config_for(site=(78, 15))
    result = compare(config, span("2023-12-10", "2023-12-12"), ClearLight(config).sky_at)
    assert result.summary()["mounts"]["fixed"] == {
        "poa_kwh_m2": 0,
        **dict.fromkeys(["gain_over_horizontal", "gain_over_fixed", "tilt_deg", "azimuth_deg"]),
    }
