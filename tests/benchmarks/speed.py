"""The sun for a year of minutes against sg2, and a simulated minute against a pvlib step."""

import math
import time

import numpy as np
import pandas as pd
import pvlib
import sg2

from tests.support.sim import GOLDEN, begin, config_for
from tracker import sun_position

DAYS = 4


def best_cpu_s(work, repeats):
    times_s = []
    for repeat in range(repeats):
        began_s = time.process_time()
        work(repeat)
        times_s.append(time.process_time() - began_s)
    return min(times_s)


def minutes_of(year):
    return np.arange(f"{year}-01-01", f"{year + 1}-01-01", dtype="datetime64[m]").astype("M8[ms]")


def pvlib_steps(_):
    for minute in range(50):
        at = pd.DatetimeIndex([pd.Timestamp("2024-06-21T18:00Z") + pd.Timedelta(minutes=minute)])
        site = pvlib.location.Location(*GOLDEN, altitude=0)
        sun = site.get_solarposition(at)
        aim = pvlib.tracking.singleaxis(sun.apparent_zenith, sun.azimuth, GOLDEN[0], 180, 60, False)
        sky = site.get_clearsky(at, solar_position=sun, linke_turbidity=3)
        pvlib.irradiance.get_total_irradiance(
            *(aim.surface_tilt, aim.surface_azimuth, sun.apparent_zenith, sun.azimuth),
            *(sky.dni, sky.ghi, sky.dhi),
            dni_extra=pvlib.irradiance.get_extra_radiation(at),
            model="perez",
        )


def measure():
    # Another year each time, so that no cache helps.
    years = [minutes_of(year) for year in (2013, 2015, 2017, 2019, 2021)]
    place, fields = [[GOLDEN[1], GOLDEN[0], 0.0]], ["topoc.gamma_S0", "topoc.alpha_S"]
    peer_s = best_cpu_s(lambda n: sg2.sun_position(place, years[n], fields), 5)
    own_s = best_cpu_s(lambda n: sun_position(years[n], *GOLDEN), 5)
    yield f"Sun, a year of minutes: {own_s:.3f} s; sg2 {peer_s:.3f} s; {peer_s / own_s:.1f}× faster"

    for mount in ("polar", "two_axis"):
        # By turns, since the machine's speed wanders.
        peer_s = own_s = math.inf
        for _ in range(7):
            run = begin(config_for(mount), "2024-03-18T00:00-07:00", 24 * DAYS).run
            peer_s = min(peer_s, best_cpu_s(pvlib_steps, 2) / 50)
            own_s = min(own_s, best_cpu_s(lambda _, run=run: run(), 1) / (DAYS * 1440))
        yield (
            f"A simulated minute, {mount}: {own_s * 1e6:.0f} µs ({own_s * 525_600:.0f} s a year); "
            f"a pvlib step {peer_s * 1e3:.1f} ms; {peer_s / own_s:.0f}× faster"
        )
