"""The poses that shed hail and snow, and the one for cleaning."""

from tracker.mounts import Mount, Pose

_ROUNDING_DEG = 1e-6  # A smaller difference of tilt is none.


def full_tilt(mount: Mount, here: Pose, *, steepest: bool) -> Pose:
    """Each axis at an end where the panel is steep: the nearer one, or the steepest.

    The nearer one spares the panel from passing through flat under hail. An axis that does
    not change the tilt stays where it is.
    """
    pose = list(here)
    for index, (low_deg, high_deg) in enumerate(mount.limits_deg):

        def tilt_deg(angle_deg: float, index: int = index) -> float:
            return mount.panel((*pose[:index], angle_deg, *pose[index + 1 :])).tilt_deg

        if mount.axes[index] == "azimuth":
            continue
        ends = [(low_deg, low_deg + 1), (high_deg, high_deg - 1)]
        steep = [end for end, inside in ends if tilt_deg(end) > tilt_deg(inside) + _ROUNDING_DEG]
        steep.sort(key=lambda end: abs(end - here[index]))
        if steepest:
            steep.sort(key=lambda end: -round(tilt_deg(end), 1))
        pose[index] = steep[0] if steep else here[index]
    return tuple(pose)


def cleaning(mount: Mount, stow: Pose, configured: tuple[float | None, ...]) -> Pose:
    """The configured angles; elsewhere half way from stow to full tilt, so that water runs off."""
    steep = full_tilt(mount, stow, steepest=True)
    return tuple(
        (a + b) / 2 if given is None else given
        for a, b, given in zip(stow, steep, configured, strict=True)
    )
