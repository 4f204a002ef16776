"""A quick campaign, and proof that it can fail."""

import math

import pytest

from tests.campaign.referee import Referee, replay_command
from tracker.control.gate import Refusal, SafetyGate


@pytest.mark.parametrize("seed", [*range(20), 365])
def test_no_invariant_is_broken(seed):
    assert Referee(seed).judge() == [], replay_command(seed)


def ignore(check, refusal):
    """The gate's check, made blind to one reason for refusing."""
    sound = getattr(SafetyGate, check)

    def planted(gate, *args):
        verdict = sound(gate, *args)
        return None if verdict is refusal else verdict

    return check, planted


def forget_to_switch_off(gate):
    gate.direction = 0


def never_when_urgent(gate, request, now_s):
    return Refusal.DUTY if request.urgent else None


@pytest.mark.parametrize(
    ("method", "planted", "seed", "verdict"),
    [
        (*ignore("_must_rest", Refusal.PAUSE), 1, "reversed after"),
        ("_expire", lambda gate: math.inf, 6, "while the loop hung"),
        ("stop", forget_to_switch_off, 1, "past its limits"),
        ("_must_rest", never_when_urgent, 8, "from stow in wind"),
    ],
)
def test_a_fault_planted_in_the_gate_is_caught(monkeypatch, method, planted, seed, verdict):
    monkeypatch.setattr(SafetyGate, method, planted)
    assert verdict in Referee(seed).judge()[0]
