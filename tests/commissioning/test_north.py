"""Follow the printed instruction with pvlib's sun, and see where it leads."""

import math
import re
from datetime import UTC, datetime

import pandas as pd
import pvlib
import pytest

from tracker.commissioning.north import shadow_instruction
from tracker.solar import Observer


def instruction(site, time):
    return shadow_instruction(Observer(*site), UTC, datetime.fromisoformat(time).timestamp())


@pytest.mark.parametrize("site", [(39.74, -5.0), (-33.9, 18.4), (5.6, 0.0), (69.6, 19.0)])
@pytest.mark.parametrize("hour", ["03", "07", "12", "16"])
def test_the_tape_leads_to_the_pole(site, hour):
    text = instruction(site, f"2026-04-05T{hour}:07:40Z")
    at = re.search(r"At (\d\d:\d\d)", text)[1]
    day = 5 + ("06 Apr" in text)
    sun = pvlib.solarposition.get_solarposition(pd.Timestamp(f"2026-04-0{day}T{at}Z"), *site).iloc[
        0
    ]
    assert 4.9 < sun.apparent_elevation < 75.1
    side, chord_cm, pole = re.search(r"go (\w+) .* ([\d.]+) cm from .* due (\w+)", text).groups()
    turn_deg = 2 * math.degrees(math.asin(float(chord_cm) / 200)) * (1 if side == "right" else -1)
    error_deg = sun.azimuth + 180 + turn_deg - (0 if pole == "north" else 180)
    assert (error_deg + 180) % 360 - 180 == pytest.approx(0, abs=0.07)
    assert (" clockwise" in text) == (side == "right")


def test_the_polar_night():
    assert "stays too low" in instruction((78.2, 15.6), "2026-12-21T12:00:00Z")
