from datetime import UTC, datetime
from pathlib import Path

import pytest

from tests.support.sim import config_for
from tracker.calibration.sightings import MAX_SIGHTINGS, Sighting, SightingsFile
from tracker.errors import InputError, TrackerError

VERSION_1 = Path(__file__).with_name("sightings_v1.json").read_text()
SWEPT = Sighting(datetime(2024, 6, 21, 21, tzinfo=UTC), {"rotation": 27.31}, "poa", 0.27)


def stored_as(text):
    stored = SightingsFile(config_for())
    stored.path.parent.mkdir(exist_ok=True)
    stored.path.write_text(text)
    return stored


def test_opens_format_1():
    first, second = stored_as(VERSION_1).read()
    time = datetime(2024, 6, 21, 16, 0, 0, 250_000, tzinfo=UTC)
    assert first == Sighting(time, {"rotation": -46.2}, shadow_deg=21.5)
    assert second == SWEPT


def test_sightings_outlive_a_run_and_a_new_alignment():
    assert [SightingsFile(config_for()).add(SWEPT) for _ in range(2)] == [1, 2]
    assert SightingsFile(config_for(alignment={"heading_deg": 5.0})).read() == [SWEPT, SWEPT]
    assert SightingsFile(config_for(id="other")).read() == []


def test_dropping_is_all_or_nothing():
    stored = stored_as(VERSION_1)
    with pytest.raises(InputError, match="--drop 3"):
        stored.drop([1, 3])
    stored.drop([1])
    assert stored.read() == [SWEPT]


@pytest.mark.parametrize(
    ("text", "why"),
    [
        (VERSION_1[:200], "damaged"),
        (VERSION_1.replace('"version": 1', '"version": 2'), "format 2"),
        (VERSION_1.replace('{"rotation": 27', '{"tilt": 27'), "damaged"),
        (VERSION_1.replace("2024", "0001"), "damaged"),
        (VERSION_1.replace("0.27", "0"), "damaged"),
        (VERSION_1.replace("-60.0", "-50.0"), "before a change"),
    ],
    ids=["cut short", "newer", "axis", "time", "error", "travel"],
)
def test_a_file_that_cannot_be_used_is_never_lost(text, why):
    stored = stored_as(text)
    with pytest.raises(TrackerError, match=why):
        stored.add(SWEPT)
    assert stored.clear().read_text() == text
    assert stored.add(SWEPT) == 1
    assert stored.clear().name.endswith(".bak.1")


def test_the_file_is_bounded():
    start, rest = VERSION_1.split('"sightings": [')
    entries = ",".join([rest.rpartition("]")[0]] * (MAX_SIGHTINGS // 2))
    with pytest.raises(TrackerError, match="stored already"):
        stored_as(f'{start}"sightings": [{entries}]}}').check()
