"""What the switches say, and whether the estimate allows it."""

import pytest

from tests.control.axis.parts import REST, Parts, driven

COASTING = {"coast_s": 0.5, "speed_deg_s": 1.0, "reverse_speed_deg_s": 2.0}


@pytest.fixture(params=[-1, 1])
def end(request):
    return request.param


def near(end, at_deg, low_deg=None, high_deg=None, **keys):
    """Angles count toward `end`."""
    range_deg = tuple(sorted(end * (each or at_deg) for each in (low_deg, high_deg)))
    return Parts(**{"feedback": "signed"} | keys, at_deg=end * float(at_deg), range_deg=range_deg)


def leave(parts, end, by_deg, ignores_behind=False):
    run = parts.move(-end * by_deg)
    parts.ends.read(run)
    return parts.ends.check_switches(run, ignores_behind)


@pytest.mark.parametrize(
    ("switches", "ends"),
    [("wired", [-1, 1]), ("hidden", [-1, 1]), ("low only", [-1, 0]), ("none", [0, 0])],
)
def test_a_pose_is_at_an_end_only_where_that_has_a_switch(switches, ends):
    found = Parts(switches=switches).ends
    assert [found.at(angle_deg) for angle_deg in (-60, 60.005, 59.98, 0)] == [*ends, 0, 0]
    assert (found.believed, found.disputed, found.met, any(found.active.values())) == (0, 0, 0, 0)


@pytest.mark.parametrize(
    ("heading", "at_rest", "met"), [(1, False, 1), (-1, False, 0), (1, True, 0)]
)
def test_a_switch_is_met_only_by_running_toward_it(end, heading, at_rest, met):
    parts, run = Parts(), driven(end * heading)._replace(at_rest=at_rest)
    assert [parts.switch(end, run=run), parts.switch(end, run=run)] == [True, False]
    assert parts.ends.met == end * met
    parts.ends.start()
    assert parts.switch(end, False, run)
    assert parts.ends.met == 0


@pytest.mark.parametrize("run", [REST, driven(1)])
def test_only_a_switch_that_changes_under_power_shows_a_dead_counter(run):
    parts = Parts()
    parts.estimate.note_stall(1)
    parts.switch(1, run=run)
    assert parts.estimate.is_blind is not run.at_rest


def test_an_end_corrects_the_count_from_its_first_contact_however_it_bounces(end):
    parts = near(end, 58)
    parts.switch(end, run=parts.move(end))
    parts.switch(end, False, parts.move(end * 0.25))
    parts.switch(end, True, parts.move(end * 0.25))
    for _ in range(2):
        parts.ends.judge_at_rest()
        assert (parts.estimate.stroke_deg, parts.ends.believed) == (end * 60.5, end)
        assert (parts.ends.disputed, parts.warnings) == (0, [])
    parts.switch(-end)
    assert parts.ends.believed == end
    parts.switch(end, False)
    assert parts.ends.believed == 0


def test_a_switch_that_is_found_tripped_narrows_the_range_but_corrects_nothing(end):
    parts = near(end, 59.5, 57, 60)
    parts.switch(end)
    parts.ends.judge_at_rest()
    assert (parts.ends.believed, parts.estimate.stroke_deg) == (end, end * 59.5)
    assert end * 59 in parts.estimate.strokes_deg()


@pytest.mark.parametrize("feedback", ["signed", "absolute"])
def test_a_switch_far_from_the_estimate_is_disputed_and_only_a_count_gives_way(end, feedback):
    parts = near(end, 53.5, feedback=feedback)
    parts.switch(end)
    parts.ends.judge_at_rest()
    assert (parts.ends.believed, parts.ends.disputed) == (0, end)
    assert (end * 60 in parts.estimate.strokes_deg()) is (feedback == "signed")
    parts.switch(end, False)
    parts.ends.judge_at_rest()
    assert parts.ends.disputed == 0


@pytest.mark.parametrize("blind", [False, True])
def test_an_angle_sensor_believes_a_switch_that_was_set_by_eye_and_keeps_its_reading(end, blind):
    parts = near(end, 54, feedback="absolute")
    (parts.lose_sensor() if blind else parts).switch(end, run=driven(end))
    parts.ends.judge_at_rest()
    assert (parts.ends.believed, parts.estimate.stroke_deg) == (end * (not blind), end * 54)


def test_no_switch_is_judged_before_the_sensors_first_readings(end):
    parts = Parts("absolute", at_deg=None)
    parts.switch(end)
    parts.ends.judge_at_rest()
    assert parts.ends.disputed == 0


@pytest.mark.parametrize(
    ("range_deg", "allows", "sure"),
    [
        ((57.9, 57.9), False, False),
        ((54, 58), True, True),
        ((53.9, 58), True, False),
        ((63, 63), True, True),
        ((63.1, 63.1), False, False),
    ],
)
def test_an_end_is_sure_only_if_the_range_allows_it_and_little_else(end, range_deg, allows, sure):
    parts = near(end, range_deg[0], *range_deg, drive=COASTING)
    assert (parts.ends.allows(end), parts.ends.is_sure(end)) == (allows, sure)
    parts.estimate.known = False
    assert not parts.ends.is_sure(end)


@pytest.mark.parametrize(
    ("feedback", "at_deg", "known", "warns"),
    [
        ("signed", 57, True, False),
        ("signed", 56.5, True, True),
        ("signed", 30, False, False),
        ("timed", 30, True, False),
    ],
)
def test_only_a_count_that_was_more_than_the_tolerance_out_is_drift(
    end, feedback, at_deg, known, warns
):
    parts = near(end, at_deg, feedback=feedback)
    parts.move(end)
    parts.ends.touch(end)
    parts.move(-end * 3)
    parts.estimate.known, parts.ends.disputed = known, end
    parts.ends.accept(end)
    assert (parts.estimate.angle_deg, parts.ends.believed, parts.ends.disputed) == (end * 57, 0, 0)
    assert [(code, "2.5°" in text) for code, text in parts.warnings] == [
        ("position_drift", 1)
    ] * warns


@pytest.mark.parametrize(
    ("place", "keys", "in_wind", "is_end", "stroke_deg"),
    [
        ((58,), {}, True, True, 60),
        ((58,), {"feedback": "absolute"}, False, True, 58),
        ((58, 50), {}, True, True, 58),
        ((57.5, 57, 58), {}, True, True, 57.5),
        ((54,), {}, False, True, 54),
        ((54,), {}, True, False, 54),
        ((53.9,), {}, False, False, 53.9),
        ((60,), {"switches": "wired"}, False, False, 60),
    ],
)
def test_a_stall_near_a_hidden_switch_may_be_the_switch_or_an_obstacle(
    end, place, keys, in_wind, is_end, stroke_deg
):
    parts = near(end, *place, **{"switches": "hidden"} | keys)
    parts.move(-end), parts.move(end)
    assert parts.ends.is_hidden_stop(end, in_wind) is is_end
    assert parts.estimate.stroke_deg == pytest.approx(end * stroke_deg)
    low_deg, high_deg = parts.estimate.strokes_deg()
    assert low_deg <= end * place[0] <= high_deg
    assert (low_deg <= end * 60 <= high_deg) is (is_end or place == (60,))


def test_both_switches_are_a_fault_at_once_even_at_rest(end):
    parts = Parts()
    parts.switch(end)
    assert parts.ends.check_switches(REST, False) is None
    parts.switch(-end)
    assert parts.ends.check_switches(REST, True) == "both_switches"


@pytest.mark.parametrize(
    ("keys", "release_deg"), [({}, 4), ({"feedback": "timed"}, 8), ({"drive": COASTING}, 6)]
)
def test_a_switch_must_let_go_within_four_degrees_or_more_on_a_fast_or_timed_drive(
    end, keys, release_deg
):
    parts = near(end, 60, **keys)
    parts.switch(end)
    for _ in range(2):
        assert {leave(parts, end, 0.5) for _ in range(release_deg * 2)} == {None}
        assert leave(parts, end, 0.25) == "switch_never_releases"
        assert leave(parts, end, 0.25, ignores_behind=True) is None
        parts.ends.forgive()


def test_a_switch_that_let_go_has_its_whole_allowance_the_next_time(end):
    parts = near(end, 60)
    for _ in range(2):
        parts.switch(end)
        parts.ends.start()
        assert leave(parts, end, 4) is None
        parts.switch(end, False)
        assert leave(parts, end, 1) is None


def test_a_switch_that_stays_tripped_is_believed_only_within_its_hysteresis(end):
    parts = near(end, 60)
    parts.switch(end)
    parts.ends.judge_at_rest()
    for believed in (end, end, 0):
        leave(parts, end, 0.5)
        assert parts.ends.believed == believed


@pytest.mark.parametrize(
    ("speed_deg_s", "clear_deg", "fault"),
    [(1.0, 0.3, None), (1.0, 0.35, "wrong_switch"), (5.0, 0.5, None), (5.0, 0.55, "wrong_switch")],
)
def test_the_switch_behind_may_bounce_as_it_is_left_but_not_later(
    end, speed_deg_s, clear_deg, fault
):
    parts = near(end, 60, drive={"speed_deg_s": speed_deg_s})
    switch = parts.hardware.max_switch if end > 0 else parts.hardware.min_switch
    parts.switch(end)
    switch.active = False
    assert [leave(parts, end, each) for each in (2, clear_deg / 2, clear_deg / 2)] == [None] * 3
    switch.active = True
    assert leave(parts, end, 0.1) == fault
    parts.ends.start()
    assert leave(parts, end, 0.1) is None


@pytest.mark.parametrize(
    ("keys", "tripped", "margin_deg"),
    [
        ({}, False, 1),
        ({}, True, 3),
        ({"switches": "hidden"}, False, 3),
        ({"drive": COASTING}, False, 3),
    ],
)
def test_over_travel_is_half_the_tolerance_past_a_limit_after_coasting(
    end, keys, tripped, margin_deg
):
    # Two counts of noise, and half of the range, are allowed on top.
    for more_deg, fault in ((0.65, None), (0.75, "over_travel")):
        at_deg = 60 + margin_deg + more_deg
        parts = near(end, at_deg, at_deg - 1, **keys)
        if tripped:
            parts.switch(end)
        assert parts.ends.check_travel() == fault


def test_an_axis_that_only_guesses_is_never_past_a_limit(end):
    assert near(end, 70, feedback="timed").ends.check_travel() is None
    parts = near(end, 70)
    parts.estimate.known = False
    assert parts.ends.check_travel() is None


def test_in_a_retry_only_going_further_counts_until_it_has_been_back_inside(end):
    parts = near(end, 65)
    parts.ends.forgive()
    for at_deg, fault in ((66.1, None), (66.3, "over_travel"), (60, None), (61.3, "over_travel")):
        parts.estimate.fix(end, end * (at_deg - 60))
        assert parts.ends.check_travel() == fault


@pytest.mark.parametrize(
    "begin", [lambda ends, end: ends.forgive(), lambda ends, end: ends.accept(end)]
)
def test_neither_a_retry_from_inside_nor_an_end_changes_the_margin(end, begin):
    parts = near(end, 50)
    begin(parts.ends, end)
    for past_deg, fault in ((1.1, None), (1.3, "over_travel")):
        parts.estimate.fix(end, end * past_deg)
        assert parts.ends.check_travel() == fault
