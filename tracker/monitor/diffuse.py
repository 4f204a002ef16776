"""Diffuse mode: lie flat while that collects more than facing a hidden sun."""

from tracker.monitor.clear_sky import ClearSky
from tracker.monitor.light import SkyEstimate, SkyEstimator
from tracker.monitor.minutes import Minute
from tracker.monitor.periods import MIN_ALTITUDE_DEG
from tracker.mounts import Mount, Orientation, Pose

_LEVEL = Orientation(0.0, 0.0)  # the plane that sees the whole sky
# Judgement: a panel this near to level already sees 99% of the sky, so a move gains nothing.
_MIN_TILT_CHANGE_DEG = 10.0
# Judgement: rides out a few lost readings, at the risk of lying flat in sunshine for this long.
_MAX_BLIND_MINUTES = 5
# Judgement: a shorter spell of lying flat counts as hunting, and earns a rest.
_SHORT_SPELL_MINUTES = 15
# Judgement: the first rest is short, since one brief spell may be chance.
_MIN_REST_MINUTES = 4
# Judgement: three doublings. Longer saves more motor wear, but misses more of a real overcast.
_MAX_REST_MINUTES = 32
# Judgement: time to get there. A lone poa sensor sees how bright the cloud is only once it is flat.
_ARRIVAL_MINUTES = 4
# Judgement: darker than cloud gets, so it may be snow. Higher gives up the darkest overcast.
_COVERED_INDEX = 0.02
# Judgement: flat, the light must rise by this factor over the known cloud to count as sun.
# Lower hunts under bright cloud; higher is late for a weak sun.
_SUN_OVER_CLOUD_RATIO = 1.15
# Judgement: light above this index is never put down to cloud, so that full sun is always seen.
_MAX_CLOUD_INDEX = 0.65
# Judgement: a gain under this fraction of the light is within the error of the estimate.
_MIN_GAIN_FRACTION = 0.01
# Judgement: with more than half of the clear sky's sun, there is no need to compare poses.
_SUNSHINE_SHARE = 0.5

# Costs are in minutes of clear-sky GHI, since the brighter the sun the more it costs to be flat.
# Judgement: the gain that pays for lying flat. Lower catches shorter spells, with more moves.
_MOVE_COST_MINUTES = 0.1
# Judgement: the loss that pays for coming back. Full sun repays it within a minute or two.
_RETURN_COST_MINUTES = 0.15
# Judgement: what recent sunshine adds to the cost of lying flat, so that broken cloud is sat out.
_MAX_DEBT_MINUTES = 0.3
# Judgement: a floor under that GHI, reached near 10° of altitude, so that dusk buys no cheap moves.
_MIN_COST_SCALE_W_M2 = 100.0


class DiffuseMode:
    """The choice between lying flat and facing the sun.

    It sums what the other pose would have gained, and changes when that has paid for the move.
    """

    def __init__(self, mount: Mount, estimator: SkyEstimator) -> None:
        self.pose: Pose | None = None
        """Where to stand; None to face the sun."""
        self._mount = mount
        self._estimator = estimator
        self._credit_minutes = 0.0
        self._minutes = 0
        """Since the last change."""
        self._rest_minutes = 0
        self._cloud_index = 0.0
        self._blind_minutes = 0

    def reset(self) -> None:
        """Face the sun."""
        self.pose, self._credit_minutes, self._blind_minutes, self._minutes = None, 0.0, 0, 0

    def update(
        self, minute: Minute, here: Pose | None, light: SkyEstimate | None, *, sure: bool = True
    ) -> None:
        """Take a minute of daylight; `light` is None if the sensors cannot tell.

        Unless it is `sure` that dim light is cloud, the panel does not go flat.
        """
        clear = minute.clear
        self._minutes += 1
        if not (light and here) or _is_covered(light, clear):
            # A reading or two may go astray, and at dusk the panel is about to park anyway.
            self._blind_minutes += clear.sun.altitude_deg > MIN_ALTITUDE_DEG
            if self._blind_minutes > _MAX_BLIND_MINUTES:
                self.reset()
            return
        self._blind_minutes = 0
        if not self.pose and light.sun_share > _SUNSHINE_SHARE:
            self._credit_minutes = -_MAX_DEBT_MINUTES
            return
        if self.pose and minute.mode != "diffuse":
            # Something else has the panel, and may have turned it.
            self.pose = self._flat_pose(here)
        if self.pose or sure:
            self._compare_poses(minute, here, light)

    def _compare_poses(self, minute: Minute, here: Pose, light: SkyEstimate) -> None:
        clear, mount, estimator = minute.clear, self._mount, self._estimator
        flat = self.pose or self._flat_pose(here)
        level, facing = mount.panel(flat), mount.panel(mount.aim(clear.sun, here).pose)
        flat_w_m2 = estimator.on_w_m2(light, clear, level)
        gain_w_m2 = flat_w_m2 - estimator.on_w_m2(light, clear, facing)
        scale_w_m2 = max(clear.sky.ghi_w_m2, _MIN_COST_SCALE_W_M2)
        flat_index = flat_w_m2 / clear.reading_w_m2("ghi")
        if self.pose:
            if self._minutes <= _ARRIVAL_MINUTES and minute.clear_sky_indices.keys() == {"poa"}:
                self._cloud_index = min(flat_index, _MAX_CLOUD_INDEX)
            # Lying flat, bright cloud looks like weak sun. This much was seen to be cloud.
            if gain_w_m2 > 0 or flat_index > _SUN_OVER_CLOUD_RATIO * self._cloud_index:
                self._credit_minutes = max(self._credit_minutes - gain_w_m2 / scale_w_m2, 0.0)
            self._cloud_index = min(self._cloud_index, flat_index)
            if self._credit_minutes > _RETURN_COST_MINUTES:
                # Each spell that did not last doubles the rest, which bounds the motors' wear.
                doubled = min(max(2 * self._rest_minutes, _MIN_REST_MINUTES), _MAX_REST_MINUTES)
                self._rest_minutes = doubled if self._minutes < _SHORT_SPELL_MINUTES else 0
                self.reset()
            return
        earned_minutes = (gain_w_m2 - _MIN_GAIN_FRACTION * flat_w_m2) / scale_w_m2
        credit_minutes = max(self._credit_minutes + earned_minutes, -_MAX_DEBT_MINUTES)
        self._credit_minutes = min(credit_minutes, _MOVE_COST_MINUTES if earned_minutes > 0 else 0)
        if (
            self._credit_minutes >= _MOVE_COST_MINUTES
            and self._minutes > self._rest_minutes
            and facing.tilt_deg - level.tilt_deg > _MIN_TILT_CHANGE_DEG
            and (minute.clear_sky_indices.keys() != {"poa"} or estimator.sees_sun(clear, level))
        ):
            self.pose, self._credit_minutes, self._minutes = flat, 0.0, 0
            self._cloud_index = min(flat_index, _MAX_CLOUD_INDEX)

    def _flat_pose(self, here: Pose) -> Pose:
        mount = self._mount
        if mount.axes[0] != "azimuth":
            return mount.facing(_LEVEL, here)
        # Turning a level panel gains nothing.
        tilts_deg = (min(max(0.0, low), high) for low, high in mount.limits_deg[1:])
        return (here[0], *tilts_deg)


def _is_covered(light: SkyEstimate, clear: ClearSky) -> bool:
    """Darker than cloud gets. It may be snow, which a flat panel would never shed."""
    return not light.sun_share and light.cloud_w_m2 < _COVERED_INDEX * clear.sky.ghi_w_m2
