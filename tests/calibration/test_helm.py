"""Borrowing the real controller, and giving it back."""

import pytest

from tests.support.calibration import SimulatedLink, planted
from tracker.calibration.helm import Helm, UnavailableError
from tracker.errors import TrackerError


def borrow(incidents=(), **tables):
    config = planted("polar", **tables)
    link = SimulatedLink(config, "2024-06-21", 12, incidents)
    return Helm(config, link), link


def wander(helm, then=lambda: None):
    with helm:
        helm.move((-20.0,))
        then()
        helm.move((55.0,))


def test_a_move_ends_at_rest_within_the_limits_and_tracking_resumes():
    helm, link = borrow()
    with helm:
        assert helm.move((99.0,))["rotation_deg"] == pytest.approx(60, abs=0.3)
        assert link.simulation.computer.loop.controller.at_rest
    assert link.status()["reason"] == "tracking"
    assert not link.world.rig.violations


def test_any_exception_hands_back():
    helm, link = borrow()
    with pytest.raises(ZeroDivisionError):
        wander(helm, lambda: 1 / 0)
    assert link.status()["reason"] == "tracking"


def test_a_short_manual_timeout_does_not_end_a_move():
    helm, link = borrow(tracking={"manual_timeout_s": 10})
    with helm:
        assert helm.move((-40.0,))["rotation_deg"] == pytest.approx(-40, abs=0.3)
    assert len(link.sent) > 5


@pytest.mark.parametrize(
    "order", ["stop", "stow", "stow clean", "stow hail", "move rotation_deg=5"]
)
@pytest.mark.parametrize("midway", [False, True])
def test_somebody_elses_order_stands(order, midway):
    helm, link = borrow()
    if not midway:
        link.send(order)
    with pytest.raises(UnavailableError, match="not free"):
        wander(helm, lambda: link.send(order))
    assert link.sent[-1] == order
    assert link.status()["reason"] != "tracking"


def test_wind_stows_it_and_no_move_is_left_waiting():
    helm, link = borrow([{"at": 1.5, "type": "wind", "speed_m_s": 20, "duration_s": 60}])
    with pytest.raises(UnavailableError, match="Stowed for wind"):
        wander(helm)
    link.wait(200)
    assert link.world.rig.true_pose()[0] == pytest.approx(0, abs=0.5)
    link.wait(600)
    assert link.status()["reason"] == "tracking"


@pytest.mark.parametrize(
    ("incident", "reason"),
    [
        ({"type": "emergency_stop"}, "emergency_stop"),
        ({"type": "jam", "axis": "rotation"}, "axis_fault"),
    ],
)
def test_a_stop_or_fault_ends_it_and_stays(incident, reason):
    helm, link = borrow([{"at": 1.5, **incident}])
    with pytest.raises(UnavailableError, match=reason):
        wander(helm)
    assert link.status()["reason"] == reason
    assert link.simulation.computer.loop.controller.conditions.order is None


def test_a_move_whose_answer_is_lost_is_still_handed_back():
    helm, link = borrow()
    send = link.send

    def unanswered(text):
        link.send = send
        send(text)
        raise TrackerError("no answer")

    link.send = unanswered
    with pytest.raises(TrackerError, match="no answer"):
        wander(helm)
    assert link.status()["reason"] == "tracking"


def test_a_failed_hand_back_is_reported():
    helm, link = borrow()

    def gone():
        raise TrackerError("not running")

    with pytest.raises(TrackerError, match=r"(?s)could not hand.*within 30 min"):
        wander(helm, lambda: setattr(link, "status", gone))
