"""Mount kinematics: travel limits, backtracking, linkages and the pointing model. Pure."""

from tracker.mounts.geometry import AXES, Alignment, Geometry
from tracker.mounts.linkage import DirectLinkage, HingeLinkage, Linkage, TableLinkage
from tracker.mounts.mount import Aim, Mount, Orientation, Pose

__all__ = [
    "AXES",
    "Aim",
    "Alignment",
    "DirectLinkage",
    "Geometry",
    "HingeLinkage",
    "Linkage",
    "Mount",
    "Orientation",
    "Pose",
    "TableLinkage",
]
