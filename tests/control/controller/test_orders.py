"""What each command does, and what it answers."""

import pytest

from tests.control.controller.bench import ABSOLUTE, Bench
from tracker.control.commands import Command


@pytest.fixture
def b():
    return Bench(ABSOLUTE).run(1)


def answer(result, words):
    """Whether it was accepted. It must say these words."""
    assert words in result.message
    assert isinstance(result.ok, bool)
    return result.ok


@pytest.mark.parametrize(
    ("text", "words", "code", "setpoints"),
    [
        ("lock", "Maintenance lock", "maintenance_lock", None),
        ("stop", "Stopped by command", "manual_stop", None),
        ("stow", "Stowed by command", "manual_stow", (0,)),
        ("stow hail", "for hail", "hail", (60,)),
        ("stow snow", "shed snow", "snow", (60,)),
        ("stow clean", "cleaning position", "cleaning", (pytest.approx(0, abs=30),)),
    ],
)
def test_an_order_stands_across_a_restart_until_it_is_ended(b, text, words, code, setpoints):
    assert answer(b.send(text), words)
    for _ in range(2):
        assert (b.controller.rule.code, b.controller.setpoints) == (code, setpoints)
        b.restart().run(1)
    assert (
        answer(b.send("unlock"), "Unlocked")
        if text == "lock"
        else answer(b.send("track"), "Tracking.")
    )
    assert b.controller.rule.code == "tracking"


def test_a_move_lasts_until_its_timeout_but_not_across_a_restart():
    b = Bench(ABSOLUTE, tracking={"manual_timeout_s": 90}).run(5)
    assert answer(b.send("move rotation_deg=60"), "in 1.5 min")
    assert (b.controller.mode, b.controller.setpoints) == ("manual", (60,))
    assert b.seconds_until(lambda: b.controller.mode == "tracking") == pytest.approx(90)
    assert answer(b.send("move rotation_deg=-60"), "Moving")
    assert b.restart().run(1).controller.mode == "tracking"


def test_an_axis_that_a_move_leaves_out_keeps_its_place_or_its_last_order():
    b = Bench(ABSOLUTE, "two_axis").run(1)
    here = b.controller.pose()
    b.send("move azimuth_deg=100")
    assert b.controller.setpoints == (100, here[1])
    b.send("move tilt_deg=50")
    assert b.controller.setpoints == (100, 50)
    assert not answer(
        b.send("move roll_deg=1"), "no axis 'roll'; this mount takes azimuth_deg and tilt_deg"
    )
    assert not answer(
        b.send("move azimuth_deg=9 tilt_deg=90.5"), "tilt_deg = 90.5 is outside 0 to 90"
    )


@pytest.mark.parametrize("text", ["move rotation_deg=5", "home", "stop"])
def test_under_hail_only_a_stop_is_kept_for_afterwards(b, text):
    b.rig.set_input("hail", True)
    result = b.run(0).send(text)
    assert not answer(result, "Refused: hail comes first")
    assert result.message.endswith("now." if text == "stop" else "passed.")
    b.rig.set_input("hail", False)
    assert b.run(0).controller.rule.code == ("manual_stop" if text == "stop" else "tracking")


@pytest.mark.parametrize(
    ("before", "after"), [("stow hail", "hail"), ("stow", "manual_stop"), ("stop", "manual_stop")]
)
def test_a_stop_replaces_only_an_order_below_it(b, before, after):
    b.send(before)
    assert (b.send("stop").ok, b.controller.rule.code) == (after != "hail", after)


def test_under_a_lock_a_stop_is_accepted_and_the_others_are_told_why_nothing_moves(b):
    b.send("lock")
    assert answer(b.send("stop"), "Stopped by command")
    for text in ("track", "stow hail"):
        assert answer(b.send(text), "Accepted, but maintenance_lock comes first")


@pytest.mark.parametrize(
    ("pressed", "text", "words"),
    [
        ("hail", "track", "Accepted, but hail"),
        ("hail", "stow snow", "Accepted, but hail"),
        ("hail", "stow hail", "Stowed steeply for hail"),
        ("snow", "stow hail", "Stowed steeply for hail"),
        (None, "track", "Tracking."),
        (None, "stow", "Stowed by command"),
    ],
)
def test_an_input_outlasts_the_order_for_the_same_stow(b, pressed, text, words):
    if pressed:
        b.rig.set_input(pressed, True)
    b.send(f"stow {pressed or 'hail'}")
    result = b.send(text)
    assert result.ok
    assert result.message.startswith(words)


def test_night_is_no_reason_to_qualify_an_answer():
    assert Bench(ABSOLUTE, start="2024-06-21T23:00-07:00").run(1).send("track") == (
        True,
        "Tracking.",
    )


def test_the_emergency_stop_latches_across_a_restart_until_released_and_reset(b):
    b.rig.set_input("emergency_stop", True)
    assert not answer(b.run(0).send("reset"), "still pressed")
    b.rig.set_input("emergency_stop", False)
    assert b.restart().run(1).controller.faults == ["emergency_stop"]
    assert answer(b.send("reset"), "Faults cleared")
    assert (b.controller.faults, b.stored.operator.emergency_stop) == ([], False)


def test_home_needs_an_axis_that_counts_and_is_not_stopped(b):
    assert answer(b.send("home"), "Nothing to do")
    b = Bench().settled()
    assert (b.send("home"), b.controller.mode) == ((True, "Homing."), "homing")
    b.send("stop")
    assert not answer(b.send("home"), "the tracker is stopped")


def test_an_action_from_a_later_release_is_refused(b):
    assert not answer(b.controller.command(Command("fly")), "Unknown action 'fly'")
