"""Wind speeds that the wind sensors and the config's `[wind]` table share."""

from typing import Annotated

from msgspec import Meta

DEFAULT_STOW_M_S = 12.0
STORM_M_S = 60.0
"""The highest threshold that can be set, so a sensor must still work at this speed."""

Threshold = Annotated[float, Meta(ge=1, le=STORM_M_S)]
