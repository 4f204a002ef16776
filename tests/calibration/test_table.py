from datetime import UTC, datetime

import pytest

from tests.support.sim import config_for
from tracker.calibration.sightings import Sighting
from tracker.calibration.table import read_sightings
from tracker.errors import InputError

HEAD, NOON = "time,rotation_deg\n", "2024-06-21T12:00:00-07:00"


def read(tmp_path, text, encoding="utf-8", mount="polar"):
    (path := tmp_path / "sightings.csv").write_text(text, encoding=encoding)
    return read_sightings(path, config_for(mount))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (f"{HEAD}{NOON},-1.5", "utf-8"),
        (f"\r\nRotation_deg;Time;note\r\n−1,5;{NOON};hazy\r\n;;\r\n", "utf-8-sig"),
        ("time\trotation_deg\tshadow_deg\n2024-06-21 19:00z\t-1.5\t\n", "utf-16"),
    ],
)
def test_as_spreadsheets_save_it(tmp_path, text, encoding):
    time = datetime(2024, 6, 21, 19, tzinfo=UTC)
    assert read(tmp_path, text, encoding) == [Sighting(time, {"rotation": -1.5})]


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ("", "line 1: no column time"),
        (HEAD, "no sightings"),
        ("time,tilt_deg\n", "no column rotation_deg"),
        ("time,rotation_deg,rotation_deg\n", "twice"),
        (f"{HEAD}2024-06-21T12:00:00,0", "line 2: time .* with an offset"),
        (f"{HEAD}2024-06-21T06:00:00Z,0", "the sun is down"),
        (f"{HEAD}{NOON},nan", "rotation_deg is 'nan'"),
        (f"{HEAD}{NOON},90", "from -62 to 62"),
        (f"{HEAD}{NOON}", "rotation_deg is ''"),
        (f"{HEAD}{NOON},1,5", "3 cells"),
        (f"{HEAD}{NOON},1\n\n{NOON},1", "line 4: an earlier line"),
    ],
)
def test_bad_input_names_its_cause(tmp_path, text, why):
    with pytest.raises(InputError, match=why):
        read(tmp_path, text)


def test_no_shadow_is_left_with_two_axes(tmp_path):
    with pytest.raises(InputError, match="one-axis"):
        read(tmp_path, f"time,azimuth_deg,tilt_deg,shadow_deg\n{NOON},180,16,2", mount="two_axis")
