import pytest

from hal.feedback.pulses import PulsesSettings
from tests.support.rig_specs import PULSE


@pytest.mark.parametrize(
    ("keys", "bounce_s", "closure_s"), [({}, 0.0009, 0.001), ({"debounce_s": 0.02}, 0.019, 0.02)]
)
def test_a_contacts_bounce_is_not_counted(harness, keys, bounce_s, closure_s):
    b = harness("gpio", feedback=PulsesSettings(pin=PULSE, pulses_per_deg=4, **keys))
    for closed_s in (bounce_s, closure_s, bounce_s, bounce_s, closure_s):
        b.pins.pulse(PULSE, closed_s)
    b.clock.advance(5)
    assert b.feedback.read()[:2] == (0.5, 5)


def test_a_pulse_counts_as_the_contact_closes(harness):
    b = harness("gpio")
    for level in (False, True):
        b.pins.drive(PULSE, level)
        assert b.feedback.read().value == 0.1


def test_each_lost_edge_may_have_been_a_pulse(harness):
    b = harness("gpio")
    for edges, missed_deg in ((3, 0.3), (2, 0.5)):
        b.pins.factory.pin(PULSE).when_lost(edges)
        assert b.hardware.axes["rotation"].missed_deg() == pytest.approx(missed_deg)
