"""The axis's table of transitions is the whole truth, and nothing else writes to an axis."""

import ast
import re
from pathlib import Path

from tests.support.sim import Run, config_for, gust, order
from tracker.control.axis import Axis, State
from tracker.control.axis.states import TRANSITIONS

TEN = "2024-06-21T10:00:00-07:00"
CONTROL = Path(__file__).resolve().parents[2] / "tracker" / "control"


def test_every_transition_is_taken_and_the_motor_runs_only_while_moving_or_homing(monkeypatch):
    taken, powered_in, fire, act = set(), set(), Axis._fire, Axis.act

    def noted_fire(axis, trigger):
        taken.add((axis.state, trigger))
        fire(axis, trigger)

    def noted_act(axis, now_s, *args):
        due_s = act(axis, now_s, *args)
        if axis.report.running_s(now_s) is not None:
            powered_in.add(axis.state)
        return due_s

    monkeypatch.setattr(Axis, "_fire", noted_fire)
    monkeypatch.setattr(Axis, "act", noted_act)
    moves = [order(0.2, "stop"), order(1, "track"), order(20, "move rotation_deg=40")]
    moves += [order(20.2, "stop"), order(21, "move rotation_deg=40"), order(21.2, "home")]
    jams = [{"at": at, "type": "jam", "duration_s": 20} for at in (21.5, 30.2)]
    creep = {"at": 40, "type": "creep", "speed_deg_s": 0.1, "duration_s": 60}
    Run(config_for(), TEN, 0.8, [*moves, *jams, order(30, "move rotation_deg=-40"), creep])
    dead = {"at": 30, "type": "feedback_dead"}
    both = {"at": 30.3, "type": "both_switches", "axis": "tilt", "duration_s": 1}
    axes = {name: {"feedback": {"type": "as5600"}} for name in ("azimuth", "tilt")}
    incidents = [gust(30), both, *({**dead, "axis": name} for name in axes)]
    Run(config_for("two_axis", axes=axes), TEN, 0.6, incidents)
    assert taken == set(TRANSITIONS)
    page = (CONTROL.parents[1] / "docs" / "architecture.md").read_text(encoding="utf-8")
    drawn = re.findall(r"^ +(\w+) --> \w+: (.*)$", page, re.M)
    assert {(state.value, trigger.value) for state, trigger in taken} == set(drawn)
    assert powered_in == {State.MOVING, State.HOMING}


def test_the_controller_and_its_helpers_set_no_field_of_an_axis():
    for path in CONTROL.glob("*.py"):
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        stores = [n for n in nodes if isinstance(n, ast.Attribute) and isinstance(n.ctx, ast.Store)]
        assert [text for text in map(ast.unparse, stores) if "axis." in text] == [], path.name
