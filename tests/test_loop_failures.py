"""An exception outside control switches one part off, loudly. The loop goes on, and it stows."""

import math
from itertools import pairwise

import pytest

from tests.monitor.test_diffuse import Overcast
from tests.support.bare_loop import MORNING, BareLoop
from tests.support.sim import Run, config_for
from tracker.control.commands import parse_command
from tracker.control.controller import Controller
from tracker.monitor import Comparison, Monitor
from tracker.simulation.store import MemoryStore
from tracker.status import Reporter

pytestmark = pytest.mark.breaks_a_part


def bug(*_, **__):
    raise ZeroDivisionError("planted")


@pytest.mark.parametrize(
    ("owner", "name", "stand_in", "part"),
    [
        (Monitor, "__init__", bug, "monitoring"),
        (Monitor, "observe", bug, "monitoring"),
        (Monitor, "observe", lambda *_: Comparison(math.nan), "monitoring"),
        (Monitor, "save", bug, "monitoring"),
        (Monitor, "preferred_pose", property(bug), "monitoring"),
        (Monitor, "preferred_pose", (math.nan,), "monitoring"),
        (Reporter, "__init__", bug, "status"),
        (Reporter, "sample", bug, "status"),
        (Reporter, "record", bug, "status"),
        (Reporter, "time", bug, "status"),
    ],
)
def test_it_tracks_stows_and_heals(monkeypatch, caplog, owner, name, stand_in, part):
    with monkeypatch.context() as patch:
        patch.setattr(owner, name, stand_in)
        harness = BareLoop().run(900)
        assert harness.stows_in_a_gale()
    assert harness.codes(part, "wind", "state") == [f"{part}_failed", "wind"]
    assert [e["severity"] for e in harness.events if e["code"] == f"{part}_failed"] == ["error"]
    assert caplog.text.count("Traceback") == 1
    harness.run(200)
    assert (harness.events[-1]["code"], harness.events[-1]["severity"]) == (
        f"{part}_recovered",
        "info",
    )
    assert harness.records[-1]["expected_poa_w_m2"] > 500


def test_with_monitoring_off_the_records_go_out_with_nulls(monkeypatch):
    harness = BareLoop().run(600)
    monkeypatch.setattr(Monitor, "observe", bug)
    before = len(harness.records)
    harness.run(300)
    assert len(harness.records) - before == 30
    for record in harness.records[-1], harness.loop.snapshot():
        assert {name: record[name] for name in Comparison._fields} == Comparison()._asdict()
        assert (record["mode"], record["rotation_deg"] < -20) == ("tracking", True)


def test_a_light_sensor_that_raises_costs_only_its_own_reading(monkeypatch):
    harness = BareLoop().run(600)
    with monkeypatch.context() as patch:
        patch.setattr(harness.world.rig.sensors["poa"], "_measure", bug)
        record = harness.run(120).records[-1]
    assert (record["actual_poa_w_m2"], record["expected_poa_w_m2"] > 500) == (None, True)
    assert harness.run(200).records[-1]["actual_poa_w_m2"] > 500
    assert harness.codes("poa", "status") == ["poa_sensor_failed", "poa_sensor_recovered"]


def test_the_rests_grow_to_a_minute(monkeypatch):
    times_s = []
    monkeypatch.setattr(Reporter, "sample", lambda _, now_s: (times_s.append(now_s), bug()))
    BareLoop().run(400)
    assert [round(b - a) for a, b in pairwise(times_s)] == [5, 10, 20, 40, 60, 60, 60, 60, 60]


@pytest.mark.parametrize(
    ("outlet", "part"), [("next_seq", "status"), ("status", "status"), ("summary", "events")]
)
def test_an_outlet_that_raises(outlet, part):
    harness = BareLoop(**{outlet: bug}).run(86_400)
    assert harness.stows_in_a_gale()
    assert harness.codes(f"{part}_failed", "monitoring") == [f"{part}_failed"]


@pytest.mark.parametrize("refused", ["info", "warning", "error", "info warning error"])
def test_an_event_that_cannot_go_out_holds_up_no_other(caplog, refused):
    heard = []

    def outlet(event):
        heard.append(event["code"])
        if event["severity"] in refused:
            bug()

    harness = BareLoop(event=outlet)
    harness.world.rig.set_fault("sensor_dead", sensor="wind")
    harness.run(120).world.rig.set_fault("sensor_dead", False, sensor="wind")
    assert harness.run(1500).stows_in_a_gale()
    assert {"wind_sensor", "tracking", "wind", "events_failed"} <= set(heard)
    assert "planted" in caplog.text


@pytest.mark.parametrize("text", ["stow", "lock"])
def test_a_reply_that_raises_costs_neither_the_command_nor_the_next_answer(text):
    harness = BareLoop().run(600)
    harness.loop.submit(parse_command(text), bug)
    results = harness.send("home")
    harness.run(1)
    assert len(results) == 1
    assert harness.records[-1]["reason"] in ("manual_stow", "maintenance_lock")
    assert harness.codes("replies") == ["replies_failed"]


def test_closing_outlasts_a_failing_save_and_reply(monkeypatch):
    harness = BareLoop().run(20)
    assert harness.motor.direction
    monkeypatch.setattr(Monitor, "save", bug)
    harness.loop.submit(parse_command("track"), bug)
    results = harness.send("track")
    harness.loop.close()
    assert (harness.motor.direction, results[0].ok) == (0, False)
    assert harness.codes("monitoring", "replies") == ["monitoring_failed", "replies_failed"]


@pytest.mark.parametrize(("owner", "name"), [(Monitor, "observe"), (Reporter, "sample")])
def test_diffuse_mode_lets_go_of_the_panel(monkeypatch, owner, name):
    config = config_for(tracking={"diffuse": True}, sensors={"ghi": {}})
    harness = BareLoop(config, weather=Overcast(config, MORNING, 1440, 0.2)).run(2400)
    assert (harness.loop.controller.mode, abs(harness.motor.true_deg) < 1) == ("diffuse", True)
    monkeypatch.setattr(owner, name, bug)
    harness.run(300)
    assert (harness.loop.controller.mode, harness.motor.true_deg < -20) == ("tracking", True)


@pytest.mark.parametrize(
    ("name", "keys", "odd"),
    [
        ("monitor", ["turbidity"], {"days": 3, "baseline": -1e6}),
        ("monitor", ["turbidity"], {"fast": -1e300, "fitted_utc_s": 1718985600}),
        ("monitor", ["diagnosis", "shade"], {"slots": {"1": [99, 1e300]}}),
        ("totals", ["2024-06-21"], {"expected_kwh_m2": 1e308}),
    ],
)
def test_a_stored_record_with_odd_values_is_given_up(name, keys, odd):
    store = MemoryStore()
    BareLoop(open_store=lambda _: store).run(600).loop.close()
    inner = record = store.load(name, dict)
    for key in keys:
        inner = inner[key]
    inner.update(odd)
    store.save(name, record)
    store.save("control", {})
    harness = BareLoop(open_store=lambda _: store).run(3600)
    codes = ["monitoring_failed", "state_corrupt", "monitoring_recovered"]
    assert harness.codes("monitoring", "state", "status") == codes
    assert harness.records[-1]["expected_poa_w_m2"] > 500
    assert harness.stows_in_a_gale()
    assert BareLoop(open_store=lambda _: store).run(60).codes("monitoring") == []


def test_a_passing_failure_keeps_the_totals_and_counts_no_start_twice(monkeypatch):
    harness = BareLoop().run(3 * 3600 + 30)
    before_kwh_m2 = harness.records[-1]["expected_today_kwh_m2"]
    with monkeypatch.context() as patch:
        patch.setattr(Monitor, "observe", bug)
        harness.run(120)
    harness.run(900)
    assert harness.records[-1]["expected_today_kwh_m2"] > before_kwh_m2
    harness.run(12 * 3600)
    (summary,) = harness.summaries
    assert 0 <= harness.motor.motor_starts - summary["rotation_motor_starts"] <= 2


def test_a_simulation_shows_the_bug(monkeypatch, caplog):
    monkeypatch.setattr(Monitor, "observe", bug)
    assert "monitoring_failed" in Run(config_for(), MORNING, 0.1).codes
    assert "ZeroDivisionError: planted" in caplog.text


@pytest.mark.parametrize("name", ["tick", "command", "prefer"])
def test_an_exception_in_control_is_not_swallowed(monkeypatch, name):
    harness = BareLoop()
    monkeypatch.setattr(Controller, name, bug)
    harness.send("track")
    with pytest.raises(ZeroDivisionError):
        harness.run(60)
