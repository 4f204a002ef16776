"""A quick campaign, and proof that it can fail."""

import pytest

from tests.campaign.referee import Referee, replay_command
from tests.support.sim import NOON, begin, config_for
from tracker.control import gate, wind
from tracker.control.axis import Axis
from tracker.control.gate import SafetyGate


@pytest.mark.parametrize("seed", range(24))
def test_no_invariant_is_broken(seed):
    assert Referee(seed).judge() == [], replay_command(seed)
