"""Sightings by eye, through the prompt and the real controller, judged by the rig's true pose."""

import numpy as np
import pytest

from tests.support.calibration import (
    ADELAIDE,
    GOLDEN,
    PIN_MM,
    Script,
    SimulatedLink,
    day_by_eye,
    planted,
    tracking_errors_deg,
)
from tracker.calibration.fit import fit_alignment
from tracker.calibration.jog import sight_by_eye
from tracker.calibration.remote_control import RemoteControl


def type_in(lines, mount="polar", hour=12, **tables):
    config, marked = planted(mount, **tables), []
    connection = SimulatedLink(config, "2024-06-21", hour)
    script = Script(connection, lines)
    with RemoteControl(config, connection) as remote:
        sight_by_eye(remote, script, lambda s: marked.append(s) or len(marked), None)
    assert connection.status()["reason"] == "tracking"
    return marked, "\n".join(script.said), connection


@pytest.mark.parametrize(
    ("mount", "site", "pin_mm", "hours"),
    [
        ("two_axis", ADELAIDE, None, (7, 9, 11, 13, 15, 17)),
        ("polar", GOLDEN, PIN_MM, (9, 10, 11.5, 12.5, 14, 15)),
    ],
)
def test_one_day_at_an_equinox_holds_at_a_solstice(mount, site, pin_mm, hours):
    config = planted(mount, site)
    sightings = day_by_eye(config, "2024-03-20", hours, 1, pin_mm)
    assert len(sightings) == 6
    alignment = fit_alignment(config, sightings).alignment
    errors_deg = tracking_errors_deg(config, alignment, ["2024-12-21"], hours=(9, 11, 13, 15))
    assert np.sqrt(np.mean(errors_deg**2)) < 0.2


def test_jogs_too_small_for_the_motor_add_up():
    marked, said, _ = type_in(["+0", "mark", *["R +0,05°"] * 20, "m", "done"])
    first, second = (sighting.angles_deg["rotation"] for sighting in marked)
    assert second - first == pytest.approx(1, abs=0.15)
    assert "One axis cannot remove the shadow" in said


@pytest.mark.parametrize(
    ("lines", "answer"),
    [
        (["mark"], "still tracking"),
        (["+21"], "at most 20°"),
        (["tilt +1"], "Name an axis"),
        (["mark -12"], "needs --pin-mm"),
        (["+20"] * 4, "goes from -60° to 60°"),
    ],
)
def test_refusals_store_nothing(lines, answer):
    marked, said, _ = type_in([*lines, "done"])
    assert answer in said
    assert not marked


@pytest.mark.parametrize("line", ["30", "rotation 30", "+nan", "+1e3", "\x1b[A"])
def test_anything_else_shows_the_commands_and_moves_nothing(line):
    _, said, connection = type_in([line, "done"])
    assert said.count("store a sighting") == 2
    assert not connection.sent


def test_no_mark_at_a_limit_or_twice():
    marked, said, _ = type_in(["+0", "mark", "done"], hour=7)
    assert "at its limit" in said
    assert not marked
    marked, said, _ = type_in(["+0", "mark", "mark", "done"])
    assert "marked already" in said
    assert len(marked) == 1


def test_an_owner_who_walks_away():
    _, said, _ = type_in(["+5"], tracking={"manual_timeout_s": 86_400})
    assert "Nothing was typed for 30 min" in said


def test_it_waits_for_a_panel_that_is_still_on_its_way():
    config = planted("polar")
    connection = SimulatedLink(config, "2024-06-21", 12)
    connection.send("move rotation_deg=-50")
    connection.wait(200)
    connection.send("track")
    script, marked = Script(connection, ["+0", "mark", "done"]), []
    with RemoteControl(config, connection) as remote:
        sight_by_eye(remote, script, lambda s: marked.append(s) or 1, None)
    assert marked[0].angles_deg["rotation"] == pytest.approx(0, abs=4)
