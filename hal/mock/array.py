"""The rig's panels and inverter. The controller has neither their formulas nor their figures."""

import math
from collections.abc import Callable
from random import Random
from typing import NamedTuple

from hal.interfaces import Clock, CurtailedReading, Reading

# Martin and Ruiz (2001 and 2005): the angular loss of clean glass, and its fit for diffuse light.
_ANGULAR_LOSS = 0.16
_DIFFUSE_FIT = (0.4244, 0.5 * _ANGULAR_LOSS - 0.154)
# Faiman (2008): an open rack's loss of heat in still air, and for each m/s of wind.
_STILL_W_M2_K, _WINDY_W_M2_K = 25.0, 6.84
# Huld et al. (2011), with PVGIS 6's figures for crystalline silicon, as pvlib lists them.
_HULD = (-0.006756, -0.016444, -0.003015, -0.000045, -0.000043)
_RATED_W_M2, _RATED_C = 1000.0, 25.0
# Dobos (2014), PVWatts Version 5: the inverter's efficiency against its load.
_INVERTER_FIT = (-0.0162, -0.0059, 0.9858)
_NOMINAL_EFFICIENCY, _FITTED_EFFICIENCY = 0.96, 0.9637
# These are estimates.
_THERMAL_LAG_S = 420.0
_WIRING_EFFICIENCY = 0.95
_WAKING_LOAD = 0.002
_METER_NOISE = 0.002
_TAPER_S = 1200.0
_HOUSE_SWING, _HOUSE_STEP_S = 0.15, 600.0


class Exposure(NamedTuple):
    """The light on the front of the glass, and the air around it."""

    direct_w_m2: float
    sky_w_m2: float
    ground_w_m2: float
    incidence_deg: float
    tilt_deg: float
    air_c: float
    wind_m_s: float


class RigArray:
    """Simulated panels behind an inverter, which catch up with the clock whenever they are read."""

    def __init__(
        self,
        exposure: Callable[[], Exposure],
        clock: Clock,
        *,
        size_w: float,
        limit_w: float | None = None,
        interval_s: float = 1.0,
        reports_curtailment: bool = False,
        seed: int = 0,
    ) -> None:
        self.soiling = 0.0
        """The share of the light that dirt keeps from the cells."""
        self.export_limit_w = math.inf
        self.true_w = 0.0
        """What it gave when it was last read."""
        self._exposure = exposure
        self._clock = clock
        self._size_w, self._limit_w = size_w, limit_w or size_w
        self._interval_s = interval_s
        self._reports_curtailment = reports_curtailment
        self._seed = seed
        self._random = Random(f"{seed}/array")
        self._cell_c, self._warmed_s = 0.0, -math.inf
        self._house_w: float | None = None
        self._filled: tuple[float, float] | None = None
        self._report: Reading | None = None
        self._report_at_s = -math.inf

    def set_battery_full(self, house_w: float | None) -> None:
        """Taper the output down to the load of a house. None gives the battery room again."""
        self._house_w = house_w
        if house_w is None:
            self._filled = None

    def read(self) -> Reading | None:
        """The inverter's last report, which only grows older while it sleeps."""
        now_s = self._clock.monotonic_s()
        load = self._dc_w(now_s) * _NOMINAL_EFFICIENCY / self._limit_w
        free_w = self._limit_w * _inverted(load)
        self.true_w = min(free_w, self.export_limit_w, self._accepted_w(now_s, free_w))
        if load >= _WAKING_LOAD and now_s >= self._report_at_s:
            self._report_at_s = ((now_s + 1e-3) // self._interval_s + 1) * self._interval_s - 1e-3
            told = self._reports_curtailment and self.true_w < free_w
            metered_w = self.true_w * self._random.gauss(1, _METER_NOISE)
            self._report = (CurtailedReading if told else Reading)(metered_w, now_s)
        return self._report

    def _dc_w(self, now_s: float) -> float:
        seen = self._exposure()
        # Dirt absorbs what it keeps from the cells, so a dirty panel is no cooler.
        heat_w_m2 = seen.direct_w_m2 + seen.sky_w_m2 + seen.ground_w_m2
        steady_c = seen.air_c + heat_w_m2 / (_STILL_W_M2_K + _WINDY_W_M2_K * seen.wind_m_s)
        remembered = math.exp((self._warmed_s - now_s) / _THERMAL_LAG_S)
        self._cell_c, self._warmed_s = steady_c + (self._cell_c - steady_c) * remembered, now_s
        suns = _through_glass_w_m2(seen) * (1 - self.soiling) / _RATED_W_M2
        if suns <= 0:
            return 0.0
        k1, k2, k3, k4, k5 = _HULD
        dim, warm = math.log(suns), self._cell_c - _RATED_C
        efficiency = 1 + k1 * dim + k2 * dim**2 + warm * (k3 + k4 * dim + k5 * dim**2)
        return self._size_w * _WIRING_EFFICIENCY * suns * max(efficiency, 0.0)

    def _accepted_w(self, now_s: float, free_w: float) -> float:
        """What the battery and the house can take."""
        if self._house_w is None:
            return math.inf
        self._filled = since_s, from_w = self._filled or (now_s, min(free_w, self.export_limit_w))
        swing = Random(f"{self._seed}/house/{now_s // _HOUSE_STEP_S}").uniform(-1, 1)
        charge_w = max(from_w - self._house_w, 0.0) * math.exp((since_s - now_s) / _TAPER_S)
        return self._house_w * (1 + _HOUSE_SWING * swing) + charge_w


def _through_glass_w_m2(seen: Exposure) -> float:
    facing = max(math.cos(math.radians(seen.incidence_deg)), 0.0)
    direct = math.expm1(-facing / _ANGULAR_LOSS) / math.expm1(-1 / _ANGULAR_LOSS)
    tilt = math.radians(min(max(abs(seen.tilt_deg), 0.01), 179.99))
    return (
        seen.direct_w_m2 * direct
        + seen.sky_w_m2 * _diffuse_share(math.pi - tilt)
        + seen.ground_w_m2 * _diffuse_share(tilt)
    )


def _diffuse_share(wedge: float) -> float:
    """What passes the glass, of even light that fills this angle in radians from its plane."""
    x = math.sin(wedge) + (wedge - math.sin(wedge)) / (1 - math.cos(wedge))
    return -math.expm1(-(_DIFFUSE_FIT[0] + _DIFFUSE_FIT[1] * x) * x / _ANGULAR_LOSS)


def _inverted(load: float) -> float:
    """The inverter's output for an input, each as a share of its rating."""
    if load >= 1:
        return 1.0
    resistive, idle, linear = _INVERTER_FIT
    return max(resistive * load**2 + idle + linear * load, 0.0) / _FITTED_EFFICIENCY
