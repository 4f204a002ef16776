"""What the hardware layer raises."""


class HardwareError(Exception):
    """A device could not be opened or driven. The message names the cause."""


class StuckOutputError(HardwareError):
    """A motor's pin was switched off, and does not read back as off."""
