import os
import subprocess
import sys
from contextlib import contextmanager

from tests.support.broker import PATIENCE_S, wait_until
from tests.support.cli import cli
from tests.support.dashboard import fetch, send, wait_for_tracker


@contextmanager
def demo(folder, *args):
    command = [sys.executable, "-m", "tracker", "demo", *args]
    env = {**os.environ, "TMPDIR": str(folder), "XDG_STATE_HOME": str(folder)}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=env, **pipes) as process:
        try:
            yield process, process.stdout.readline().split()[-1]
        finally:
            process.kill()


def test_both_trackers_obey_and_a_signal_leaves_nothing_behind(tmp_path):
    with demo(tmp_path, "--speed", "100") as (process, url):
        for name, axis in (("garden", "rotation"), ("field", "tilt")):
            # Before then the clock races, and a manual move would time out unseen.
            wait_for_tracker(url, name, lambda t: t["record"] and t["record"]["time"][11:] > "11")
            assert send(url, name, {"action": "move", f"{axis}_deg": 50}).json()["ok"]
            wait_for_tracker(url, name, lambda t, a=axis: abs(t["record"][f"{a}_deg"] - 50) < 1)
        process.terminate()
        out, err = process.communicate(timeout=PATIENCE_S)
    assert (process.returncode, err) == (0, "")
    assert "solar-tracker/garden/telemetry" in out
    assert list(tmp_path.iterdir()) == []


def test_a_day_has_clouds_and_a_wind_stow_and_another_follows(tmp_path):
    with demo(tmp_path, "--speed", "30000") as (_, url):
        wait_for_tracker(url, "field", lambda tracker: tracker["record"])
        day = "/api/charts?tracker=field&date=2026-05-04"
        wait_until(lambda: fetch(url, day).json()["today"] > "2026-05-04", "a new day", 120)
        assert ",stow,wind," in fetch(url, "/export.csv?tracker=field&date=2026-05-04").text
        series = fetch(url, day).json()["series"]
    pairs = zip(series["expected_poa_w_m2"], series["actual_poa_w_m2"], strict=True)
    ratios = [actual / expected for expected, actual in pairs if (expected or 0) > 500]
    assert min(ratios) < 0.5 < 0.95 < max(ratios)


def test_it_ends_by_itself_after_the_duration():
    outcome = cli("demo", "--duration", 0.01)
    assert outcome.code == 0, outcome.err
    assert "http://127.0.0.1:" in outcome.out


def test_nan_is_no_speed():
    assert cli("demo", "--speed", "nan").code == 2
