import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from tests.support.dashboard import NOON, record
from tracker.dashboard.history import History
from tracker.errors import InputError, TrackerError

NOON_S = NOON.timestamp()
EVENT = {"time": NOON.isoformat(), "code": "wind", "severity": "warning", "message": "Stowed."}


def kept(history, name="roof"):
    records, after = [], (0, 0)
    while (page := history.records(name, after, 1e12))[0]:
        records, after = records + page[0], page[1]
    return records


def test_a_late_replay_with_duplicates_ends_up_in_order_and_counted_once(history):
    for minute, light in ((3, 600), (1, 100), (2, 200), (1, 100), (1, 100)):
        history.add_record("roof", record(minute, actual_poa_w_m2=light, wind_m_s=light / 100))
    history.add_record("roof", record(4, actual_poa_w_m2=None, wind_m_s=None))
    assert [r["actual_poa_w_m2"] for r in kept(history)] == [100, 200, 600, None]
    (quarter,) = history.means("roof", NOON_S, NOON_S + 900, 900)
    assert (quarter["actual_poa_w_m2"], quarter["wind_m_s"]) == (300, 6)
    assert quarter["actual_ghi_w_m2"] is None


def test_a_seq_that_starts_again_or_is_missing_loses_nothing(history):
    for minute, seq in ((0, 1), (0, 2), (1, 1), (2, None), (2, None)):
        history.add_record("roof", record(minute, seq=seq))
    assert [r["seq"] for r in kept(history)] == [1, 2, 1, None]


def test_a_replay_does_not_lower_the_days_total(history):
    history.add_record("roof", record(60, actual_today_kwh_m2=6))
    history.add_record("roof", record(0, actual_today_kwh_m2=5))
    assert history.days("roof", "2025-05-04", "2025-05-04")[0]["actual_kwh_m2"] == 6


def test_events_are_kept_once_each_and_apart(history):
    later = {**EVENT, "time": "1970-01-01T00:00:09+00:00"}
    for name, event in (("roof", EVENT), ("roof", later), ("roof", EVENT), ("shed", EVENT)):
        history.add_event(name, event)
    assert history.events("roof", 10) == [later, EVENT]


def test_the_file_stays_in_bounds_and_means_outlive_records(tmp_path):
    path = tmp_path / "small.sqlite"
    with closing(History(path, 1_000_000)) as history:
        history.add_record("roof", record(time="2150-01-01T00:00:00+00:00"))
        for minute in range(12_000):
            history.add_record("roof", record(minute))
        history.flush()
        for index in range(500):
            history.add_event("roof", {**EVENT, "message": f"{index:x<500}"})
        records = kept(history)
        assert 2000 < len(records) < 6000
        assert records[-1] == record(11_999)
        assert len(history.means("roof", NOON_S, NOON_S + 12_000 * 60, 900)) == 800
        assert len(history.events("roof", 1000)) == 100
    assert path.stat().st_size < 1_700_000  # The limit and one batch.


def test_a_full_disk_is_told_once_and_survived(history, caplog):
    history._database.execute("PRAGMA max_page_count = 1")
    for minute in range(4100):
        history.add_record("roof", record(minute))
    assert "full" in history.problem
    assert caplog.text.count("Cannot store history") == 1
    history._database.execute("PRAGMA max_page_count = 100000")
    assert kept(history)[-1] == record(4099)
    assert history.problem is None


def test_format_1_still_opens_and_grows(tmp_path):
    path = shutil.copy(Path(__file__).with_name("fixtures") / "history-1.sqlite", tmp_path)
    with closing(History(Path(path), 1_000_000)) as history:
        assert history.known_trackers(10) == {"roof": record(1, faults=["rotation_stall"])}
        assert history.events("roof", 10) == [EVENT]
        history.add_record("roof", record(2, actual_poa_w_m2=650))
        assert history.means("roof", NOON_S, NOON_S + 900, 900)[0]["actual_poa_w_m2"] == 850
        assert history.days("roof", "2025-05-04", "2025-05-04")[0]["actual_kwh_m2"] == 4.5


def test_a_newer_format_is_refused(tmp_path):
    History(path := tmp_path / "new.sqlite", 10**6).close()
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 2")
    with pytest.raises(TrackerError, match="format version 2"):
        History(path, 10**6)


def test_someone_elses_file_is_left_alone(tmp_path):
    (text := tmp_path / "notes.txt").write_text("My notes. " * 50)
    with closing(sqlite3.connect(other := tmp_path / "other.sqlite")) as database:
        database.execute("CREATE TABLE records (a)")
    for path in (text, other):
        before = path.read_bytes()
        with pytest.raises(InputError, match="not a dashboard history"):
            History(path, 10**6)
        assert path.read_bytes() == before


def test_a_corrupt_history_is_set_aside(tmp_path):
    History(path := tmp_path / "h.sqlite", 10**6).close()
    path.write_bytes(damaged := path.read_bytes()[:100] + b"\xff" * 9000)
    with closing(History(path, 10**6)) as history:
        history.add_record("roof", record())
        assert kept(history) == [record()]
    assert [aside.read_bytes() for aside in tmp_path.glob("*.corrupt-*")] == [damaged]
