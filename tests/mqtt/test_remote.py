import json
import math
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.broker import wait_until
from tests.support.publisher import AVAILABILITY, COMMAND, RESULT, STATE, says
from tests.support.service import ServiceProcess, write_gpio_config
from tracker.control.commands import Result
from tracker.mqtt.remote import COMMAND_BURST, PER_S, REFUSAL_BURST, Remote


class Desk:
    """A `Remote` on a hand-driven clock, before a loop that answers only when told to."""

    def __init__(self):
        self.now_s, self.results, self.queue, self.obeyed = 0.0, [], [], []
        self.remote = Remote(
            lambda *item: self.queue.append(item),
            lambda payload: self.results.append(json.loads(payload)),
            lambda: self.now_s,
        )

    def send(self, text):
        self.remote.receive(text.encode(), False)
        self.remote.tend(self.now_s)

    def answer(self):
        for command, reply in self.queue:
            self.obeyed.append(command)
            reply(Result(True, "Done."))
        self.queue.clear()

    def settle(self):
        self.answer()
        while (due_s := self.remote.tend(self.now_s)) < math.inf:
            self.now_s = due_s
        self.answer()


WORDS = ["track", "home", "unlock", "stop", "lock", "stow", "stow hail", "stow snow", "stow clean"]


@given(
    st.lists(st.tuples(st.sampled_from([*WORDS, "junk"]), st.integers(1, 40), st.booleans())),
    st.sampled_from(WORDS[3:]),
)
def test_no_flood_crowds_out_a_protective_command(bursts, last):
    desk = Desk()
    for word, count, loop_runs in bursts:
        for _ in range(count):
            desk.send(word)
            desk.now_s += 0.01
            assert len(desk.queue) <= 14
        if loop_runs:
            desk.answer()
    desk.send(f"{last} id=mine")
    desk.settle()
    assert desk.obeyed[-1].id == "mine"
    assert {"ok": True, "message": "Done.", "id": "mine"} in desk.results


def test_a_flood_is_bounded_and_every_command_is_accounted_for():
    desk = Desk()
    for index in range(10_000):
        desk.send(["track", "stop", "junk"][index % 3])
        desk.answer()
        desk.now_s += 0.001
    desk.settle()
    assert len(desk.obeyed) <= COMMAND_BURST + 2 * PER_S * 11
    assert len(desk.results) <= len(desk.obeyed) + REFUSAL_BURST + (PER_S + 1) * 11
    tallies = [r["message"].split()[1] for r in desk.results if "more commands" in r["message"]]
    assert len(desk.results) - len(tallies) + sum(map(int, tallies)) == 10_000
    desk.now_s += 1
    desk.send("track id=later")
    assert desk.queue[0][0].id == "later"


@pytest.mark.parametrize("flood", ["junk", "track", "stow", "stop"])
@pytest.mark.parametrize(
    "text", ["lock", " LoCk ", '{"action": "\\u006cock"}', "loc\N{KELVIN SIGN}", '\ufeff"lock"']
)
def test_a_lock_in_a_flood_is_handed_in_with_no_wait_however_it_is_spelt(flood, text):
    desk = Desk()
    for _ in range(1000):
        desk.send(flood)
        desk.answer()
    desk.remote.receive(text.encode(), False)
    assert desk.queue[-1][0].action == "lock"


def test_junk_does_not_use_up_the_allowance_for_commands():
    desk = Desk()
    for text in ["junk"] * 1000 + ["track"]:
        desk.send(text)
    assert [command.action for command, _ in desk.queue] == ["track"]


def online(broker, station, subscribe, **settings):
    live = subscribe(broker, "solar-tracker/+/command/result")
    roof = station(broker.port, **settings).connect()
    subscribe(broker, AVAILABILITY).wait_for(AVAILABILITY, says(b"online"))
    return roof, live


def ask(live, payload, **options):
    count = len(live.on(RESULT))
    live.publish(COMMAND, payload, **options)
    return wait_until(lambda: live.on(RESULT)[count:], "a result")[0].json()


def test_commands_are_off_by_default(broker, station, subscribe):
    roof, live = online(broker, station, subscribe)
    result = ask(live, '{"action": "stop", "id": 7}')
    assert (result["ok"], result["id"]) == (False, 7)
    assert "mqtt.commands" in result["message"]
    assert not roof.commands


def test_bad_commands_are_refused_with_a_reason(either_broker, station, subscribe):
    roof, live = online(either_broker, station, subscribe, commands=True)
    for payload, reason in [
        (b"x" * 2000, "too long"),
        (b"stop" + b" " * 1_000_000, "too long"),
        (b"[" * 1000, "nested|JSON"),
        (b'{"action": ', "JSON"),
        (b"\xff\xfe", "UTF-8"),
        (b'{"action": "move", "rotation_deg": NaN}', "finite"),
        (b'{"action": "move", "rotation_deg": 1e999}', "finite"),
        (b'{"action": "dance", "id": "\\udcff"}', "one of"),
    ]:
        result = ask(live, payload)
        assert result["ok"] is False
        assert any(word in result["message"] for word in reason.split("|")), result
    assert not roof.commands
    assert ask(live, "stow hail") == {"ok": True, "message": "Done."}
    assert [(command.action, command.kind) for command in roof.commands] == [("stow", "hail")]


def test_a_huge_command_does_not_fill_the_memory(mosquitto, station, subscribe):
    live = subscribe(mosquitto, RESULT)
    live.publish(COMMAND, b"x" * 20_000_000, retain=True)  # So the sender's copies do not count.
    roof = station(mosquitto.port, commands=True)
    tracemalloc.start()
    try:
        roof.start()
        assert live.wait_for(RESULT).json()["ok"] is False
        peak_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak_bytes < 5_000_000


def test_a_retained_command_is_never_obeyed(mosquitto, station, subscribe):
    subscribe(mosquitto, "nothing").publish(COMMAND, "move rotation_deg=10", retain=True)
    roof, live = online(mosquitto, station, subscribe, commands=True)
    assert "retained" in live.wait_for(RESULT).json()["message"]
    assert "retained" in ask(live, "move rotation_deg=20", retain=True)["message"]
    live.publish(COMMAND, b"", retain=True)
    assert ask(live, "track")["ok"]
    assert [command.action for command in roof.commands] == ["track"]


def test_a_command_sent_while_the_tracker_is_away_never_arrives(mosquitto, station, subscribe):
    roof, live = online(mosquitto, station, subscribe, commands=True)
    roof.close()
    live.publish(COMMAND, "move rotation_deg=10")
    roof, live = online(mosquitto, station, subscribe, commands=True)
    assert ask(live, "track")["ok"]
    assert [command.action for command in roof.commands] == ["track"]


@pytest.fixture
def service(mosquitto, subscribe, tmp_path):
    """The real process, stowed for want of a wind reading, with a stale calm and move waiting."""
    live = subscribe(mosquitto)
    live.publish("weather/wind", "0", retain=True)
    live.publish(COMMAND, "move rotation_deg=50", retain=True)
    extra = 'commands = true\n[sensors.wind]\ntype = "mqtt"\ntopic = "weather/wind"\n'
    extra += "[tracking]\nmanual_timeout_s = 1\n[wind]\nhold_s = 600\n"
    config = write_gpio_config(tmp_path, mosquitto.port, speed_deg_s=30, extra=extra)
    with ServiceProcess(config) as process:
        yield process, live


def test_commands_against_the_real_service(service):
    process, live = service

    def reaches(reason):
        count = len(live.on(STATE))
        wait_until(lambda: any(m.json()["reason"] == reason for m in live.on(STATE)[count:]))

    assert "retained" in live.wait_for(RESULT).json()["message"]
    reaches("wind_unknown")
    assert {got.json()["reason"] for got in live.on(STATE)} == {"wind_unknown"}
    live.publish("weather/wind", "2")
    reaches("tracking")
    assert "outside -60 to 60" in ask(live, "move rotation_deg=61")["message"]
    assert ask(live, "move rotation_deg=-20")["ok"]
    live.wait_for(STATE, lambda got: got.json()["reason"] == "manual_move")
    reaches("tracking")

    live.publish("weather/wind", "25")
    reaches("wind")
    assert "wind comes first" in ask(live, "move rotation_deg=-20")["message"]

    before = len(live.on(RESULT))
    live.flood(COMMAND, ["track"] * 1500 + ["lock id=mine"] + ["stop", "junk"] * 750)
    assert live.wait_for(RESULT, lambda got: got.json().get("id") == "mine").json()["ok"]
    reaches("maintenance_lock")
    live.wait_for(RESULT, lambda got: b"more commands" in got.payload)
    assert len(live.on(RESULT)) - before < 500
    assert 50 not in [got.json()["rotation_setpoint_deg"] for got in live.on(STATE)]
    assert process.end() == 0
