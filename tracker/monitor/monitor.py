"""Compare what the sensors read with what a clear sky would give."""

from collections.abc import Mapping
from typing import NamedTuple

from tracker.config import Config
from tracker.control.events import Emit
from tracker.control.memory import Store
from tracker.monitor.totals import Totals
from tracker.mounts import Orientation
from tracker.solar import SunPosition, clear_sky, plane_irradiance, transposition_for

_SAVE_EVERY_S = 600.0
_LEAST_FOR_RATIO_W_M2 = 10.0
_POSSIBLE_W_M2 = (-50.0, 2500.0)


class Sample(NamedTuple):
    """The tracker at one instant. What is unknown is None."""

    now_s: float
    utc_s: float | None
    sun: SunPosition | None
    panel: Orientation | None
    readings_w_m2: Mapping[str, float | None]
    """By role, for each configured irradiance sensor; None when it is stale."""
    mode: str
    reason: str
    motor_starts: Mapping[str, int]
    """By axis, since the service started."""
    motor_run_s: Mapping[str, float]


class Comparison(NamedTuple):
    """The monitor's fields of the status record."""

    expected_poa_w_m2: float | None = None
    actual_poa_w_m2: float | None = None
    irradiance_ratio: float | None = None
    expected_direct_w_m2: float | None = None
    expected_diffuse_w_m2: float | None = None
    expected_reflected_w_m2: float | None = None
    expected_ghi_w_m2: float | None = None
    actual_ghi_w_m2: float | None = None
    expected_dni_w_m2: float | None = None
    actual_dni_w_m2: float | None = None
    expected_today_kwh_m2: float | None = None
    actual_today_kwh_m2: float | None = None
    diagnosis: str = "unknown"


class Monitor:
    """Takes a sample at least once a minute."""

    def __init__(self, config: Config, store: Store, emit: Emit) -> None:
        self._site = config.site
        self._turbidity = config.irradiance.linke_turbidity
        model = config.irradiance.model
        self._model = "ineichen" if model == "auto" else model
        self._transposition = transposition_for(self._model)
        self._totals = Totals(config.site.zone(), store)
        self._saved_at_s: float | None = None

    def observe(self, sample: Sample) -> Comparison:
        poa, ghi, dni = (_possible(sample.readings_w_m2.get(r)) for r in ("poa", "ghi", "dni"))
        utc_s, sun, site = sample.utc_s, sample.sun, self._site
        if utc_s is None or sun is None:
            return Comparison(actual_poa_w_m2=poa, actual_ghi_w_m2=ghi, actual_dni_w_m2=dni)
        sky = clear_sky(
            self._model,
            sun.altitude_deg,
            utc_s,
            latitude_deg=site.latitude_deg,
            elevation_m=site.elevation_m,
            linke_turbidity=self._turbidity,
        )
        expected = ratio = direct = diffuse = reflected = None
        if sample.panel:
            direct, diffuse, reflected = plane_irradiance(
                sky,
                sun,
                *sample.panel,
                utc_s,
                albedo=site.albedo,
                transposition=self._transposition,
            )
            expected = direct + diffuse + reflected
            if poa is not None and expected >= _LEAST_FOR_RATIO_W_M2:
                ratio = poa / expected
        day = self._totals.add(sample.now_s, utc_s, expected, poa)
        if self._saved_at_s is None or sample.now_s - self._saved_at_s >= _SAVE_EVERY_S:
            self._saved_at_s = sample.now_s
            self.save()
        return Comparison(
            expected_poa_w_m2=expected,
            actual_poa_w_m2=poa,
            irradiance_ratio=ratio,
            expected_direct_w_m2=direct,
            expected_diffuse_w_m2=diffuse,
            expected_reflected_w_m2=reflected,
            expected_ghi_w_m2=sky.ghi_w_m2,
            actual_ghi_w_m2=ghi,
            expected_dni_w_m2=sky.dni_w_m2,
            actual_dni_w_m2=dni,
            expected_today_kwh_m2=day.expected_kwh_m2,
            actual_today_kwh_m2=day.actual_kwh_m2,
        )

    def save(self) -> None:
        """Store what must survive a restart."""
        self._totals.save()


def _possible(reading_w_m2: float | None) -> float | None:
    """A thermopile reads a little below zero at night; far outside the range is no reading."""
    low_w_m2, high_w_m2 = _POSSIBLE_W_M2
    if reading_w_m2 is None or not low_w_m2 <= reading_w_m2 <= high_w_m2:
        return None
    return max(reading_w_m2, 0.0)
