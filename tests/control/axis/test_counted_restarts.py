"""What a counter begins from, and what it keeps of its trouble across a restart."""

import pytest
from msgspec.structs import replace

from tests.control.axis.parts import REST, Parts
from tracker.control.axis.counted import CountedEstimate


@pytest.mark.parametrize(("first_deg", "moved_deg"), [(None, 1.5), (1, 0.5)])
def test_the_count_begins_at_the_first_reading_or_else_at_nothing(first_deg, moved_deg):
    parts = Parts("signed")
    parts.sensor.value, usual = first_deg, parts.estimate
    estimate = CountedEstimate(usual.spec, usual.linkage, 2, parts.sensor, parts.now_s)
    parts.sensor.value = 1.5
    estimate.update(parts.now_s + 1, REST)
    assert (estimate.moved_deg, estimate.in_doubt) == (moved_deg, False)


@pytest.mark.parametrize("way", [-1, 1])
def test_a_silence_is_taken_up_with_all_its_doubt(way):
    before, after = Parts("signed"), Parts("signed", at_deg=None)
    before.move(way * 10, seen=0)
    before.estimate.note_stall(way * 10)
    assert after.estimate.restore(before.estimate.memory())
    assert after.estimate.is_silent
    assert after.estimate.strokes_deg() == before.estimate.strokes_deg()


def test_the_silence_of_another_axis_is_not():
    estimate = Parts("signed").estimate
    assert not estimate.restore(replace(estimate.memory(), fingerprint="other", unseen_deg=5))
    assert not estimate.is_silent
