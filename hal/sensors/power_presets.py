"""Where each known inverter, charger or meter publishes its watts."""

from collections.abc import Callable
from typing import Literal, NamedTuple

Preset = Literal["opendtu", "ahoydtu", "victron", "shelly", "tasmota", "solarassistant", "esphome"]

# Venus OS falls silent 60 s after a keepalive. An empty one makes it send every topic that it has.
_QUIET_KEEPALIVE = b'{"keepalive-options": ["suppress-republish"]}'


class Feed(NamedTuple):
    """One value on one topic."""

    topic: str
    path: str | None = None
    """None for a bare number."""
    unchanged_path: str | None = None
    """A message with this field but no value says that the value has not changed."""


class Source(NamedTuple):
    """All that is heard from one device."""

    watts: tuple[Feed, ...]
    charge: Feed | None = None
    """The battery's charge in percent."""
    mode: Feed | None = None
    """A Victron charger's MppOperationMode."""
    limit: Feed | None = None
    """The watts that the inverter is told not to exceed."""


class Requests(NamedTuple):
    """The topics and payloads that a device must be sent, or it stays silent."""

    first: tuple[tuple[str, bytes], ...] = ()
    repeated: tuple[tuple[str, bytes], ...] = ()


class Device(NamedTuple):
    """What a preset needs to be told, and what it makes of that."""

    source: Callable[[str, int | str | None], Source]
    """Takes the device's name, and its channel or entity."""
    max_age_s: float
    """Enough for a message or two to go missing at the device's default rate."""
    needs: dict[str, str]
    """The keys that it cannot do without, each with what to write."""
    takes: tuple[str, ...] = ("device", "channel")


def _opendtu(serial: str, channel: int | str | None) -> Source:
    limit = None if channel else Feed(f"solar/{serial}/status/limit_absolute")
    return Source((Feed(f"solar/{serial}/{channel or 0}/power"),), limit=limit)


def _ahoydtu(name: str, channel: int | str | None) -> Source:
    topic, field = f"inverter/{name}/ch{channel or 0}", "P_DC" if channel else "P_AC"
    return Source((Feed(f"{topic}/{field}"), Feed(topic, field)))


def _victron(portal: str, instance: int | str | None) -> Source:
    charger = f"N/{portal}/solarcharger/{instance}"
    watts = Feed(f"{charger}/Yield/Power", "value")
    return Source((watts,), mode=Feed(f"{charger}/MppOperationMode", "value"))


def _shelly(prefix: str, channel: int | str | None) -> Source:
    feeds = []
    for part in (f"switch:{channel or 0}", f"pm1:{channel or 0}"):
        feeds.append(Feed(f"{prefix}/status/{part}", "apower"))
        # A notification holds only what has changed.
        feeds.append(Feed(f"{prefix}/events/rpc", f"params.{part}.apower", f"params.{part}"))
    return Source(tuple(feeds))


def _tasmota(topic: str, channel: int | str | None) -> Source:
    path = "ENERGY.Power" if channel is None else f"ENERGY.Power.{channel}"
    return Source((Feed(f"tele/{topic}/SENSOR", path),))


def _solarassistant(inverter: str, _: int | str | None) -> Source:
    watts = Feed(f"solar_assistant/{inverter or 'inverter_1'}/pv_power/state")
    return Source((watts,), Feed("solar_assistant/total/battery_state_of_charge/state"))


def _esphome(node: str, entity: int | str | None) -> Source:
    return Source((Feed(f"{node}/sensor/{entity or 'power'}/state"),))


PRESETS: dict[str, Device] = {
    "opendtu": Device(_opendtu, 120, {"device": "the inverter's serial number, in quotes"}),
    "ahoydtu": Device(_ahoydtu, 120, {"device": "the inverter's name in AhoyDTU"}),
    "victron": Device(
        _victron,
        120,
        {"device": "the VRM portal ID", "channel": "the solar charger's device instance"},
    ),
    "shelly": Device(_shelly, 300, {"device": "the Shelly's MQTT prefix"}),
    "tasmota": Device(_tasmota, 660, {"device": "the Topic in Tasmota's MQTT settings"}),
    "solarassistant": Device(_solarassistant, 300, {}, ("device",)),
    "esphome": Device(_esphome, 200, {"device": "the node's topic prefix"}, ("device", "entity")),
}


def victron_requests(source: Source) -> Requests:
    """The keepalive, and a read of each value, since Venus OS sends only changes by itself."""
    keepalive = f"R/{source.watts[0].topic.split('/')[1]}/keepalive"
    reads = [(f"R{feed.topic[1:]}", b"") for feed in (source.mode, *source.watts) if feed]
    return Requests(((keepalive, b""),), ((keepalive, _QUIET_KEEPALIVE), *reads))
