import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tracker.solar import Observer, sun_position
from tracker.weather import ClearWeather, CloudyWeather

SITE = Observer(39.74, -105.18, 1829)
JUNE_S = 1_717_200_000.0


def at(weather, utc_s):
    return weather.at(utc_s, SITE.sun(utc_s))


def test_clear_weather_is_pvlibs_ineichen_sky():
    import pandas as pd
    from pvlib.location import Location

    utc_s = JUNE_S + 19 * 3600
    times = pd.to_datetime([utc_s], unit="s", utc=True)
    expected = Location(39.74, -105.18, altitude=1829).get_clearsky(times, linke_turbidity=4.0)
    sky = at(ClearWeather(SITE, 4.0), utc_s).sky
    assert (sky.ghi_w_m2, sky.dni_w_m2) == pytest.approx(
        (expected.ghi.iloc[0], expected.dni.iloc[0]), rel=0.01
    )


@given(st.integers(), st.floats(0, 4e9))
def test_clouds_are_physical_and_depend_only_on_seed_and_time(seed, utc_s):
    used = CloudyWeather(SITE, seed)
    at(used, utc_s + 5000)
    now = at(used, utc_s)
    assert now == at(CloudyWeather(SITE, seed), utc_s)
    assert 0 <= now.sky.dni_w_m2 <= at(ClearWeather(SITE), utc_s).sky.dni_w_m2
    assert 0 <= now.sky.dhi_w_m2 <= now.sky.ghi_w_m2
    assert 0 < now.wind_m_s < now.gust_m_s < 9


def test_a_month_has_clear_broken_and_overcast_hours_and_seeds_differ():
    times_s = JUNE_S + np.add.outer(np.arange(30) * 86_400 + 18 * 3600, np.arange(0, 3600, 120.0))

    def beam(weather):
        return np.array([[at(weather, float(t)).sky.dni_w_m2 for t in hour] for hour in times_s])

    clear = beam(ClearWeather(SITE))
    share = beam(CloudyWeather(SITE, 1)) / clear
    assert (share.min(axis=1) == 1).any()
    assert (share.max(axis=1) == 0).any()
    assert (np.ptp(share, axis=1) > 0.9).any()
    assert not np.allclose(share, beam(CloudyWeather(SITE, 2)) / clear)


@pytest.mark.parametrize("weather", [ClearWeather(SITE), CloudyWeather(SITE, 1)])
def test_many_times_at_once_give_the_same_sky(weather):
    times_s = JUNE_S + np.arange(0, 3 * 86_400, 997.0)
    sun = sun_position(times_s.astype("datetime64[s]"), 39.74, -105.18, elevation_m=1829)
    one_by_one = [at(weather, utc_s).sky for utc_s in times_s.tolist()]
    assert np.transpose(weather.sky_at(times_s, sun)) == pytest.approx(np.array(one_by_one))
