import json

import pytest

from tests.support.dashboard import INFO, status
from tracker.dashboard import fleet as fleet_module
from tracker.dashboard.fleet import Fleet


class Bench:
    def __init__(self, history):
        self.now_s = 0.0
        self.fleet = Fleet(history, lambda: self.now_s)
        self.fleet.broker_problem = None

    def take(self, topic, content, retained=False, name="roof"):
        payload = content if isinstance(content, bytes) else json.dumps(content).encode()
        self.fleet.take(name, topic, payload, retained)

    def link_after(self, seconds):
        self.now_s += seconds
        return self.fleet.link(self.fleet.find("roof"))

    @property
    def record(self):
        return self.fleet.find("roof").record


@pytest.fixture
def bench(history):
    return Bench(history)


@pytest.mark.parametrize("time", ["1970-01-01T00:00:09+00:00", "2150-01-01T00:00:00+00:00", None])
def test_freshness_goes_by_arrival_whatever_the_stamp(bench, time):
    bench.take("state", status(time=time))
    assert [bench.link_after(34), bench.link_after(2)] == ["live", "stale"]


def test_a_retained_state_is_not_fresh(bench):
    bench.take("availability", b"online", retained=True)
    bench.take("state", status(), retained=True)
    assert [bench.link_after(0), bench.link_after(36)] == ["waiting", "stale"]
    bench.take("state", status(1))
    assert bench.link_after(0) == "live"


def test_a_retained_copy_does_not_renew_a_stale_state(bench):
    bench.take("state", status())
    bench.now_s += 100
    bench.take("state", status(), retained=True)
    assert bench.link_after(0) == "stale"


def test_patience_follows_the_announced_interval(bench):
    bench.take("info", {**INFO, "interval_s": 600})
    bench.take("state", status())
    assert [bench.link_after(1800), bench.link_after(10)] == ["live", "stale"]


def test_patience_is_learnt_where_none_is_announced(bench):
    for minute in (0, 5, 10):
        bench.now_s = minute * 60
        bench.take("state", status(minute))
    assert [bench.link_after(800), bench.link_after(200)] == ["live", "stale"]


def test_coming_online_does_not_revive_the_old_state(bench):
    bench.take("state", status())
    bench.take("availability", b"offline")
    assert bench.link_after(1) == "offline"
    bench.take("availability", b"online")
    assert bench.link_after(1) == "waiting"


def test_only_a_new_record_outweighs_offline(bench):
    bench.take("state", status())
    bench.take("availability", b"offline")
    bench.take("state", status())
    assert bench.link_after(1) == "offline"
    bench.take("state", status(1))
    assert bench.link_after(1) == "live"


def test_a_replay_fills_history_and_leaves_the_state_alone(bench, history):
    bench.take("state", status(10))
    bench.now_s += 100
    for minute in (1, 2, 2, 1, 10):
        bench.take("telemetry", status(minute))
    history.flush()
    assert (bench.record["seq"], bench.link_after(0)) == (status(10)["seq"], "stale")
    assert history.stored == 3


def test_telemetry_alone_will_do_but_never_goes_backwards(bench):
    for minute in (1, 5, 2):
        bench.take("telemetry", status(minute))
    assert (bench.record["seq"], bench.link_after(0)) == (status(5)["seq"], "live")


def test_telemetry_that_the_broker_had_queued_is_not_fresh(bench):
    bench.take("telemetry", status())
    bench.take("state", status(), retained=True)
    assert bench.link_after(0) == "waiting"


def test_junk_changes_nothing_and_is_counted(bench):
    bench.take("state", status())
    before = bench.record
    for topic in ("state", "telemetry", "event", "info", "summary", "availability"):
        bench.take(topic, b"\xff{")
    bench.take("state", {})
    bench.take("state", status(), name="x" * 65)
    assert (bench.record, bench.fleet.refused, len(bench.fleet.trackers())) == (before, 8, 1)


def test_the_number_of_trackers_is_bounded(bench, monkeypatch):
    monkeypatch.setattr(fleet_module, "MAX_TRACKERS", 2)
    for name in "abc":
        bench.take("state", status(), name=name)
    assert [tracker.id for tracker in bench.fleet.trackers()] == ["a", "b"]
    assert bench.fleet.full


def test_a_silent_tracker_is_missed_after_a_restart_until_it_is_removed(bench, history):
    bench.take("state", status())
    bench.take("availability", b"")
    assert bench.link_after(0) == "live"
    restarted = Bench(history)
    assert (restarted.link_after(40), restarted.record) == ("stale", bench.record)
    restarted.take("availability", b"")
    assert restarted.fleet.trackers() == Bench(history).fleet.trackers() == []
