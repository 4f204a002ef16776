"""Diffuse mode: lie flat while that collects more than facing a hidden sun."""

from tracker.monitor.clear_sky import ClearSky
from tracker.monitor.light import Light, LightMeter
from tracker.monitor.minutes import Minute
from tracker.monitor.periods import LOWEST_SUN_DEG
from tracker.mounts import Mount, Orientation, Pose

_UP = Orientation(0.0, 0.0)
_LEAST_TURN_DEG = 10.0
_MOST_BLIND_MINUTES = 5
_SHORT_SPELL_MINUTES = 15
_RESTS_MINUTES = (4, 32)
_ARRIVAL_MINUTES = 4  # a lone poa sensor sees how bright the cloud is only once it lies flat
_DARKEST = 0.02
_BRIGHTER = 1.15
_BRIGHTEST_CLOUD = 0.65  # of the clear-sky GHI
_DOUBT = 0.01  # of the light: a smaller gain is within the error of the estimate

# In minutes of clear-sky GHI, since the brighter the sun the more it costs to be caught flat.
_MOVE_COST = 0.1
_RETURN_COST = 0.15
_MOST_DEBT = 0.3  # what recent sunshine adds to the cost of lying flat
_LEAST_SCALE_W_M2 = 100.0


class Diffuse:
    """Sums what the other pose would have gained, and changes when that has paid for the move."""

    def __init__(self, mount: Mount, meter: LightMeter) -> None:
        self.pose: Pose | None = None
        """Where to stand; None to face the sun."""
        self._mount = mount
        self._meter = meter
        self._credit = 0.0
        self._minutes = 0
        """Since the last change."""
        self._rest_minutes = 0
        self._cloud_brightness = 0.0
        self._blind_minutes = 0

    def reset(self) -> None:
        """Face the sun."""
        self.pose, self._credit, self._blind_minutes, self._minutes = None, 0.0, 0, 0

    def update(self, minute: Minute, here: Pose | None, light: Light | None) -> None:
        """Take a minute of daylight; `light` is None if the sensors cannot tell."""
        clear = minute.clear
        self._minutes += 1
        if not (light and here) or _is_covered(light, clear):
            # A reading or two may go astray, and at dusk the panel is about to park anyway.
            self._blind_minutes += clear.sun.altitude_deg > LOWEST_SUN_DEG
            if self._blind_minutes > _MOST_BLIND_MINUTES:
                self.reset()
            return
        self._blind_minutes = 0
        if not self.pose and light.sun_share > 0.5:
            self._credit = -_MOST_DEBT
            return
        if self.pose and minute.mode != "diffuse":
            self.pose = self._flat(here)  # Something else has the panel, and may have turned it.
        self._weigh(minute, here, light)

    def _weigh(self, minute: Minute, here: Pose, light: Light) -> None:
        clear, mount, meter = minute.clear, self._mount, self._meter
        flat = self.pose or self._flat(here)
        level, facing = mount.panel(flat), mount.panel(mount.aim(clear.sun, here).pose)
        flat_w_m2 = meter.on_w_m2(light, clear, level)
        gain_w_m2 = flat_w_m2 - meter.on_w_m2(light, clear, facing)
        scale_w_m2 = max(clear.sky.ghi_w_m2, _LEAST_SCALE_W_M2)
        brightness = flat_w_m2 / clear.reading_w_m2("ghi")
        if self.pose:
            if self._minutes <= _ARRIVAL_MINUTES and minute.ratios.keys() == {"poa"}:
                self._cloud_brightness = min(brightness, _BRIGHTEST_CLOUD)
            # Lying flat, bright cloud looks like weak sun. This much was seen to be cloud.
            if gain_w_m2 > 0 or brightness > _BRIGHTER * self._cloud_brightness:
                self._credit = max(self._credit - gain_w_m2 / scale_w_m2, 0.0)
            self._cloud_brightness = min(self._cloud_brightness, brightness)
            if self._credit > _RETURN_COST:
                # Each spell that did not last doubles the rest, which bounds the motors' wear.
                doubled = min(max(2 * self._rest_minutes, _RESTS_MINUTES[0]), _RESTS_MINUTES[1])
                self._rest_minutes = doubled if self._minutes < _SHORT_SPELL_MINUTES else 0
                self.reset()
            return
        earned = (gain_w_m2 - _DOUBT * flat_w_m2) / scale_w_m2
        self._credit = min(max(self._credit + earned, -_MOST_DEBT), _MOVE_COST if earned > 0 else 0)
        if (
            self._credit >= _MOVE_COST
            and self._minutes > self._rest_minutes
            and facing.tilt_deg - level.tilt_deg > _LEAST_TURN_DEG
            and (minute.ratios.keys() != {"poa"} or meter.sees_sun(clear, level))
        ):
            self.pose, self._credit, self._minutes = flat, 0.0, 0
            self._cloud_brightness = min(brightness, _BRIGHTEST_CLOUD)

    def _flat(self, here: Pose) -> Pose:
        mount = self._mount
        if mount.axes[0] != "azimuth":
            return mount.facing(_UP, here)
        # Turning a level panel gains nothing.
        tilts_deg = (min(max(0.0, low), high) for low, high in mount.limits_deg[1:])
        return (here[0], *tilts_deg)


def _is_covered(light: Light, clear: ClearSky) -> bool:
    """Darker than cloud gets. It may be snow, which a flat panel would never shed."""
    return not light.sun_share and light.cloud_w_m2 < _DARKEST * clear.sky.ghi_w_m2
