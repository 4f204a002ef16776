"""Azimuths in words."""

_POINTS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")


def compass_point(azimuth_deg: float) -> str:
    """The nearest of the eight points."""
    return _POINTS[round(azimuth_deg / 45) % 8]
