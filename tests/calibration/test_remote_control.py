"""Borrowing the real controller, and giving it back."""

import pytest

from tests.support.calibration import SimulatedLink, planted
from tracker.calibration.remote_control import RemoteControl, UnavailableError
from tracker.errors import TrackerError


def borrow(incidents=(), **tables):
    config = planted("polar", **tables)
    connection = SimulatedLink(config, "2024-06-21", 12, incidents)
    return RemoteControl(config, connection), connection


def wander(remote, then=lambda: None):
    with remote:
        remote.move((-20.0,))
        then()
        remote.move((55.0,))


def test_a_move_ends_at_rest_within_the_limits_and_tracking_resumes():
    remote, connection = borrow()
    with remote:
        assert remote.move((99.0,))["rotation_deg"] == pytest.approx(60, abs=0.3)
        assert connection.simulation.computer.loop.controller.at_rest
    assert connection.status()["reason"] == "tracking"
    assert not connection.world.rig.violations


def test_any_exception_hands_back():
    remote, connection = borrow()
    with pytest.raises(ZeroDivisionError):
        wander(remote, lambda: 1 / 0)
    assert connection.status()["reason"] == "tracking"


def test_a_short_manual_timeout_does_not_end_a_move():
    remote, connection = borrow(tracking={"manual_timeout_s": 10})
    with remote:
        assert remote.move((-40.0,))["rotation_deg"] == pytest.approx(-40, abs=0.3)
    assert len(connection.sent) > 5


@pytest.mark.parametrize(
    "order", ["stop", "stow", "stow clean", "stow hail", "move rotation_deg=5"]
)
@pytest.mark.parametrize("midway", [False, True])
def test_somebody_elses_order_stands(order, midway):
    remote, connection = borrow()
    if not midway:
        connection.send(order)
    with pytest.raises(UnavailableError, match="not free"):
        wander(remote, lambda: connection.send(order))
    assert connection.sent[-1] == order
    assert connection.status()["reason"] != "tracking"


def test_wind_stows_it_and_no_move_is_left_waiting():
    remote, connection = borrow([{"at": 1.5, "type": "wind", "speed_m_s": 20, "duration_s": 60}])
    with pytest.raises(UnavailableError, match="Stowed for wind"):
        wander(remote)
    connection.wait(200)
    assert connection.world.rig.true_pose()[0] == pytest.approx(0, abs=0.5)
    connection.wait(600)
    assert connection.status()["reason"] == "tracking"


@pytest.mark.parametrize(
    ("incident", "reason"),
    [
        ({"type": "emergency_stop"}, "emergency_stop"),
        ({"type": "jam", "axis": "rotation"}, "axis_fault"),
    ],
)
def test_a_stop_or_fault_ends_it_and_stays(incident, reason):
    remote, connection = borrow([{"at": 1.5, **incident}])
    with pytest.raises(UnavailableError, match=reason):
        wander(remote)
    assert connection.status()["reason"] == reason
    assert connection.simulation.computer.loop.controller.conditions.order is None


def test_a_move_whose_answer_is_lost_is_still_handed_back():
    remote, connection = borrow()
    send = connection.send

    def unanswered(text):
        connection.send = send
        send(text)
        raise TrackerError("no answer")

    connection.send = unanswered
    with pytest.raises(TrackerError, match="no answer"):
        wander(remote)
    assert connection.status()["reason"] == "tracking"


def test_a_failed_hand_back_is_reported():
    remote, connection = borrow()

    def gone():
        raise TrackerError("not running")

    with pytest.raises(TrackerError, match=r"(?s)could not hand.*within 30 min"):
        wander(remote, lambda: setattr(connection, "status", gone))
