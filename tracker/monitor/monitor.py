"""Compare what the sensors read with what a clear sky would give, and act on the difference."""

import math

from msgspec import Struct, field

from tracker.config import Config
from tracker.control.events import Emit
from tracker.control.store import Store
from tracker.monitor.clear_sky import ClearSky, ClearSkyModel
from tracker.monitor.diagnosis import Diagnosis, DiagnosisMemory
from tracker.monitor.diffuse import DiffuseMode
from tracker.monitor.light import SkyEstimate, SkyEstimator
from tracker.monitor.minutes import Minute, MinuteAverager
from tracker.monitor.periods import MIN_ALTITUDE_DEG, PERIOD_S, summarise
from tracker.monitor.sample import Comparison, PowerComparison, Sample
from tracker.monitor.sensors import MAX_READING_W_M2, MIN_READING_W_M2
from tracker.monitor.totals import Planes, Publish, Totals
from tracker.monitor.turbidity import TurbidityFilter, TurbidityMemory
from tracker.mounts import Orientation, Pose
from tracker.mounts.geometry import equator_azimuth_deg
from tracker.solar.maths import DAY_S, S_PER_DEG

_RECORD = "monitor"  # the name of `Learned` in the store
_VERSION = 1  # of `Learned`; a record of any other is not used
# Judgement: a power cut loses at most one period. More often would wear the SD card.
_SAVE_EVERY_S = 600.0
# The end of civil twilight, which leaves time to save the day's close. Nothing is saved by night.
_DUSK_DEG = -6.0
# Judgement: under this, a sensor's offset of a few W/m² would swamp `irradiance_ratio`.
_MIN_FOR_RATIO_W_M2 = 10.0
_MINUTE_S = 60  # by definition
# Keeps a sample that is due on the minute from falling just before it; well under a sample's step.
_BOUNDARY_SLACK_S = 0.5
# Judgement: two missed minutes are bridged. More is an outage or a clock step, and is not counted.
_MAX_MINUTE_GAP_S = 180.0
# Judgement: 0.1° is 11 km, so that a small correction of the site usually keeps what was learned.
_SITE_ANGLE_DECIMALS = 1
# Judgement: likewise to 100 m, which changes the air's pressure by about 1%.
_SITE_ELEVATION_DECIMALS = -2


class Learned(Struct):
    """The stored record of what the monitor knows of the site."""

    version: int
    site: tuple[float, float, float]
    turbidity: TurbidityMemory
    diagnosis: DiagnosisMemory = field(default_factory=DiagnosisMemory)
    solar_day: int | None = None
    """The day whose evidence is being gathered, if any."""


class Monitor:
    """The comparison of expected with actual irradiance, and all that follows from it.

    It takes a sample at least once a minute. It is causal, and its memory is bounded.
    """

    def __init__(
        self,
        config: Config,
        store: Store,
        emit: Emit,
        publish: Publish = lambda _: None,
        since: Sample | None = None,
    ) -> None:
        """One that takes over in a running service counts the motors' work from `since`."""
        site, settings = config.site, config.irradiance
        self.power = PowerComparison()
        """As of the last sample."""
        self._store = store
        self._learned = learned = _load_learned(config, store)
        self._mount = config.build_mount()
        self._model = ClearSkyModel(config, "ineichen")
        # The diagnosis always works from the learned sky, whichever one is reported.
        self._reported = None
        if settings.model != "auto":
            self._reported = ClearSkyModel(config, settings.model, settings.monthly_factors)
        self._configured_turbidity = settings.linke_turbidity
        self._turbidity = TurbidityFilter(learned.turbidity, site.elevation_m)
        self._linke = learned.turbidity.baseline
        self._diagnosis = Diagnosis(config, learned.diagnosis, self._turbidity, emit)
        self._estimator = SkyEstimator(self._model, site.albedo)
        self._diffuse = (
            DiffuseMode(self._mount, self._estimator) if config.tracking.diffuse else None
        )
        self._totals = Totals(site.zone(), config.axes, store, publish)
        if since:
            self._totals.count_motors_from(since)
        self._fixed = Orientation(abs(site.latitude_deg), equator_azimuth_deg(site.latitude_deg))
        self._solar_offset_s = site.longitude_deg * S_PER_DEG
        self._minutes = MinuteAverager()
        self._period: list[Minute] = []
        self._minute_number: int | None = None
        self._period_number: int | None = None
        self._minute_at_s = self._saved_at_s = -math.inf

    @property
    def preferred_pose(self) -> Pose | None:
        """Where diffuse mode would have the panel stand; None to face the sun."""
        return self._diffuse.pose if self._diffuse else None

    def observe(self, sample: Sample) -> Comparison:
        readings_w_m2 = {
            role: max(reading_w_m2, 0.0)
            for role, reading_w_m2 in sample.readings_w_m2.items()
            if reading_w_m2 is not None and MIN_READING_W_M2 <= reading_w_m2 <= MAX_READING_W_M2
        }
        poa, ghi, dni = readings_w_m2.get("poa"), readings_w_m2.get("ghi"), readings_w_m2.get("dni")
        utc_s, sun = sample.utc_s, sample.sun
        if utc_s is None or sun is None:
            self._face_the_sun()
            return Comparison(actual_poa_w_m2=poa, actual_ghi_w_m2=ghi, actual_dni_w_m2=dni)
        if self._minute_number is None:
            self._linke = self._turbidity.at(sample.now_s, utc_s)
        shown = clear = self._model.at(utc_s, sun, sample.panel, self._linke)
        if self._reported:
            shown = self._reported.at(utc_s, sun, sample.panel, self._configured_turbidity)
        direct, diffuse, reflected = shown.plane or (None, None, None)
        expected = shown.plane.total_w_m2 if shown.plane else None
        day = self._totals.add(sample, utc_s, expected, poa)
        if sun.altitude_deg > 0:
            self._minutes.add(sample, readings_w_m2, clear)
        if (number := int((utc_s + _BOUNDARY_SLACK_S) // _MINUTE_S)) != self._minute_number:
            self._minute_number = number
            self._each_minute(sample, clear)
        ratio = None
        if poa is not None and expected is not None and expected >= _MIN_FOR_RATIO_W_M2:
            ratio = poa / expected
        return Comparison(
            expected_poa_w_m2=expected,
            actual_poa_w_m2=poa,
            irradiance_ratio=ratio,
            expected_direct_w_m2=direct,
            expected_diffuse_w_m2=diffuse,
            expected_reflected_w_m2=reflected,
            expected_ghi_w_m2=shown.sky.ghi_w_m2,
            actual_ghi_w_m2=ghi,
            expected_dni_w_m2=shown.sky.dni_w_m2,
            actual_dni_w_m2=dni,
            expected_today_kwh_m2=day.expected_kwh_m2,
            actual_today_kwh_m2=day.actual_kwh_m2,
            diagnosis=self._diagnosis.word,
        )

    def save(self) -> None:
        """Store what must survive a restart."""
        self._totals.save()
        self._store.save(_RECORD, self._learned)

    def _each_minute(self, sample: Sample, clear: ClearSky) -> None:
        diagnosis, now_s, altitude_deg = self._diagnosis, sample.now_s, clear.sun.altitude_deg
        span_s, self._minute_at_s = now_s - self._minute_at_s, now_s
        minute = self._minutes.take(sample, clear) if altitude_deg > 0 else None
        indices = minute.clear_sky_indices if minute else {}
        for role in [role for role in indices if not diagnosis.trusts(role)]:
            del indices[role]
        diagnosis.check_sensors(sample.readings_w_m2, clear, indices)
        self._each_day(clear)
        if minute:
            self._use_light(sample, minute, span_s if span_s <= _MAX_MINUTE_GAP_S else 0.0)
            self._add_to_period(now_s, minute)
        else:
            self._face_the_sun()
        diagnosis.choose_word(minute)
        if altitude_deg > _DUSK_DEG and now_s - self._saved_at_s >= _SAVE_EVERY_S:
            self._saved_at_s = now_s
            self.save()

    def _each_day(self, clear: ClearSky) -> None:
        """A day's evidence is closed at sunset, or at solar midnight where the sun stays up."""
        up = clear.sun.altitude_deg > 0
        today = int((clear.utc_s + self._solar_offset_s) // DAY_S) if up else None
        if self._learned.solar_day not in (None, today):
            self._diagnosis.end_day(clear.utc_s)
        self._learned.solar_day = today

    def _add_to_period(self, now_s: float, minute: Minute) -> None:
        utc_s, minutes = minute.clear.utc_s, self._period
        if minutes and not 0 < utc_s - minutes[-1].clear.utc_s <= _MAX_MINUTE_GAP_S:
            minutes.clear()
        if minute.clear.sun.altitude_deg > MIN_ALTITUDE_DEG:
            minutes.append(minute)
        if (number := int((utc_s + _BOUNDARY_SLACK_S) // PERIOD_S)) != self._period_number:
            self._period_number = number
            if period := summarise(minutes, self._model, self._mount):
                self._diagnosis.review(now_s, period)
            minutes.clear()
            # Only between periods, so that each is judged against one sky.
            self._linke = self._turbidity.at(now_s, utc_s)

    def _use_light(self, sample: Sample, minute: Minute, span_s: float) -> None:
        diagnosis = self._diagnosis
        indices = minute.clear_sky_indices
        poa_suspect = diagnosis.misaligned or diagnosis.soiling.loss or diagnosis.soiling.covered
        if poa_suspect and "ghi" in indices:
            others = {role: index for role, index in indices.items() if role != "poa"}
            minute = minute._replace(clear_sky_indices=others)
        light = self._estimator.estimate(minute)
        planes = light and self._planes(minute, light)
        if planes or minute.clear.sun.altitude_deg > MIN_ALTITUDE_DEG:
            self._totals.add_planes(span_s, sample.mode, planes)
        if self._diffuse:
            self._diffuse.update(minute, sample.pose, None if diagnosis.soiling.covered else light)

    def _planes(self, minute: Minute, light: SkyEstimate) -> Planes | None:
        clear, estimator, mount = minute.clear, self._estimator, self._mount
        if not (clear.panel and minute.pose):
            return None
        panel_w_m2 = facing_w_m2 = estimator.on_w_m2(light, clear, clear.panel)
        if minute.mode in ("stow", "fault"):
            facing = mount.panel(mount.aim(clear.sun, minute.pose).pose)
            facing_w_m2 = estimator.on_w_m2(light, clear, facing)
        if "poa" in minute.clear_sky_indices:
            error_w_m2 = minute.clear_sky_indices["poa"] * clear.reading_w_m2("poa") - panel_w_m2
            panel_w_m2, facing_w_m2 = panel_w_m2 + error_w_m2, facing_w_m2 + error_w_m2
        return Planes(panel_w_m2, estimator.on_w_m2(light, clear, self._fixed), facing_w_m2)

    def _face_the_sun(self) -> None:
        if self._diffuse:
            self._diffuse.reset()


def _load_learned(config: Config, store: Store) -> Learned:
    """What was learned, unless it was learned somewhere else."""
    site = config.site
    place = (
        round(site.latitude_deg, _SITE_ANGLE_DECIMALS),
        round(site.longitude_deg, _SITE_ANGLE_DECIMALS),
        round(site.elevation_m, _SITE_ELEVATION_DECIMALS),
    )
    learned = store.load(_RECORD, Learned)
    if learned and learned.version == _VERSION and learned.site == place:
        if not learned.turbidity.days:
            learned.turbidity.baseline = config.irradiance.linke_turbidity
        return learned
    return Learned(_VERSION, place, TurbidityMemory(config.irradiance.linke_turbidity))
