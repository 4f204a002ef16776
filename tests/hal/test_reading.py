"""A reading is a tuple of four, which released programs unpack."""

import pytest

from hal import Reading
from hal.interfaces import CurtailedReading


@pytest.mark.parametrize(("kind", "curtailed"), [(Reading, False), (CurtailedReading, True)])
def test_a_reading_has_four_fields_and_says_whether_it_is_curtailed(kind, curtailed):
    reading = kind(474.1, 12.0)
    value, at_s, peak, alarm = reading
    assert (value, at_s, peak, alarm) == (474.1, 12.0, None, None)
    assert reading._fields == ("value", "at_s", "peak", "alarm")
    assert isinstance(reading, Reading)
    assert reading.curtailed is curtailed
    assert reading._replace(at_s=13.0).curtailed is curtailed
