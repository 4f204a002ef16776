"""One line in `Status` is all that a new field needs."""

import csv
import shutil
import subprocess
import sys
from pathlib import Path

from tests.support.sim import begin, config_for
from tracker.status import field_names

ROOT = Path(__file__).resolve().parents[1]
NEW_FIELDS = """
    moving = Field(FLAG, "Whether a motor runs", lambda now: not now.controller.at_rest)
    axis_starts = AxisField(COUNT, "Motor starts", lambda now: now.axis.report.starts)
# fmt: on"""
USES = """
import json, shutil, sys
from pathlib import Path
from tests.support.sim import Run, config_for
from tracker.dashboard import export, fleet, history, metrics
from tracker.mqtt import home_assistant, payloads, topics

config = config_for()
row = Run(config, "2025-05-04T13:00:00-06:00", 0.2).rows[-1]
print(payloads.encode(row).decode())
print(*home_assistant.discovery(config, topics.Topics("solar-tracker", "b"), "1"))
stored = history.History(Path(shutil.copy(sys.argv[1], "old.sqlite")), 10**6)
trackers = fleet.Fleet(stored)
trackers.broker_problem = None
trackers.take("roof", "state", payloads.encode(row), False)
print(metrics.exposition(trackers, stored))
print(b"".join(export.csv_chunks(stored, "roof", ["rotation"], 0, 4e9)).decode())
"""


def test_attributes_read_the_same_values_as_keys():
    simulation = begin(config_for("two_axis"), "2025-05-04T09:00:00-06:00", 1)
    simulation.run_until(3000)
    status = simulation.computer.loop.record
    assert list(status) == field_names(["azimuth", "tilt"])
    assert (status.mode, status.stowed, status.faults) == ("tracking", False, [])
    assert status.axis_deg("tilt") == status["tilt_deg"] != status.axis_deg("azimuth")


def test_a_new_field_reaches_every_consumer_and_an_old_history(tmp_path):
    shutil.copytree(ROOT / "tracker", tmp_path / "tracker")
    table = tmp_path / "tracker" / "status" / "record.py"
    table.write_text(table.read_text("utf-8").replace("# fmt: on", NEW_FIELDS), "utf-8")
    old = ROOT / "tests" / "dashboard" / "fixtures" / "history-1.sqlite"
    script = f"import sys; sys.path[:0] = ['.', {str(ROOT)!r}]\n{USES}"
    text = subprocess.check_output([sys.executable, "-c", script, old], cwd=tmp_path, text=True)
    starts = text.partition('"rotation_starts":')[2].partition(",")[0]
    assert int(starts) > 0
    assert "binary_sensor/solar-tracker-b/moving/config" in text
    assert "sensor/solar-tracker-b/rotation_starts/config" in text
    assert f'solar_tracker_axis_starts{{tracker="roof",axis="rotation"}} {starts}\n' in text
    assert 'solar_tracker_moving{tracker="roof"} 0\n' in text
    *_, before, newest = table = list(
        csv.DictReader(text[text.index("time,seq,mode") :].split("\n"))
    )
    header = ",".join(table[0])
    assert "m_s,diagnosis,rotation_uncertainty_deg,stowed," in header
    assert header.endswith(",moving,rotation_starts")
    names = ("diagnosis", "stowed", "moving", "rotation_starts")
    assert [before[name] for name in names] == ["clear", "", "", ""]
    assert [newest[name] for name in names[1:]] == ["True", "False", starts]
