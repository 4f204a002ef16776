"""The two converters that analogue devices are read through."""

from collections.abc import Iterator
from typing import Any

from hal.board import Board
from hal.buses import i2c
from hal.buses.poller import OpenBus, Poller, Steps
from hal.interfaces import HardwareError
from hal.pin_factory import pin_factory
from hal.settings import Use

ADS1115_RANGES_V = (6.144, 4.096, 2.048, 1.024, 0.512, 0.256)
ADS1115_PAIRS = {(0, 1): 0, (0, 3): 1, (1, 3): 2, (2, 3): 3}

_RESULT, _CONFIG = 0x00, 0x01
_START = 0x8000
_ONE_SHOT_128_HZ = 0x0183
_CONVERSION_S = 0.009
_MAX_WAITS = 5
_LOWEST_SUPPLY_SHARE = 0.95  # The usual tolerance of a 3.3 V or 5 V rail is 5%.

_SPI_PINS = {11: "SCLK", 10: "MOSI", 9: "MISO", 8: "CE0", 7: "CE1"}
_MCP3008_SAMPLES = 8


def ads1115_uses(bus: int, address: int, channel: int) -> Iterator[Use]:
    yield from i2c.uses(bus, address, "ADS1115", shared=True)
    yield Use("channel", f"input A{channel} of the ADS1115 at {address:#04x}, bus {bus}", "signal")


def ads1115_volts(
    link: Any, address: int, channel: int, minus_channel: int | None, range_v: float
) -> Steps[float]:
    """One conversion. The whole set-up goes with each, so a brown-out loses nothing."""
    mux = 4 + channel if minus_channel is None else ADS1115_PAIRS[channel, minus_channel]
    config = _START | mux << 12 | ADS1115_RANGES_V.index(range_v) << 9 | _ONE_SHOT_128_HZ
    i2c.write_word(link, address, _CONFIG, config)
    for _ in range(_MAX_WAITS):
        yield _CONVERSION_S
        # Until the top bit is back, the result is still that of the last channel.
        if (found := i2c.read_word(link, address, _CONFIG)) & _START:
            break
    if found != config:
        raise HardwareError(
            f"the ADS1115 at {address:#04x} finished no conversion. Check its power and address"
        )
    return i2c.read_word(link, address, _RESULT, signed=True) * range_v / 32768


def ads1115_top_v(range_v: float, supply_v: float) -> float:
    """From here up, the input may be higher than it reads.

    The chip measures nothing above its supply, so on a wide range its last code never comes.
    """
    return min(range_v * 32767 / 32768, _LOWEST_SUPPLY_SHARE * supply_v)


def mcp3008_uses(chip_select: int, channel: int) -> Iterator[Use]:
    # The kernel takes both select lines, whichever is wired.
    for pin, line in _SPI_PINS.items():
        yield Use("adc", pin, f"{line} of SPI bus 0", True, "dtparam=spi=on")
    yield Use("channel", f"input CH{channel} of the MCP3008 on CE{chip_select}", "signal")


def mcp3008_poller(board: Board, chip_select: int) -> Poller:
    def connect() -> OpenBus:
        link: OpenBus = pin_factory().spi(port=0, device=chip_select)
        return link

    return Poller.of(board, f"SPI device 0.{chip_select}", connect)


def mcp3008_advice(chip_select: int) -> str:
    return (
        f"check the MCP3008's power, CLK (GPIO11), DIN (GPIO10), DOUT (GPIO9), "
        f"CS (GPIO{8 - chip_select}), and dtparam=spi=on in config.txt"
    )


def mcp3008_share(link: Any, channel: int) -> float:
    """The input as a share of the reference voltage, averaged over a few conversions."""
    total = 0
    for _ in range(_MCP3008_SAMPLES):
        _, high, low = link.transfer([0x01, 0x80 | channel << 4, 0x00])
        if high & 0x04:  # The chip pulls this bit low before every result.
            raise OSError("no answer")
        total += (high & 0x03) << 8 | low
    return total / _MCP3008_SAMPLES / 1024
