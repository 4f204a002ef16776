"""The loop's own queue of commands, under a flood."""

from hypothesis import given
from hypothesis import strategies as st

from tests.support.bare_loop import BareLoop

PROTECTIVE = ["stop", "lock", "stow", "stow hail", "stow snow", "stow clean"]
BURSTS = st.tuples(st.sampled_from([*PROTECTIVE, "track", "home", "reset"]), st.integers(1, 30))


@given(st.lists(BURSTS, max_size=6), st.lists(BURSTS, max_size=6))
def test_a_lock_gets_through_whatever_comes_before_and_after(before, after):
    harness = BareLoop()
    answers = [harness.send(text) for text, count in before for _ in range(count)]
    answers.append(mine := harness.send("lock"))
    after = [(text, count) for text, count in after if text != "lock"]
    answers += [harness.send(text) for text, count in after for _ in range(count)]
    for _ in range(16):
        harness.loop.step()
    assert [result.ok for result in mine] == [True]
    assert harness.loop.controller.rule.code == "maintenance_lock"
    assert {len(results) for results in answers} == {1}


def test_a_stop_that_pushes_in_is_not_undone_by_what_was_sent_before_it():
    harness = BareLoop().run(600)
    for text in ["track"] * 100 + ["stop"]:
        harness.send(text)
    assert harness.run(1).records[-1]["reason"] == "manual_stop"


def test_a_gust_is_judged_before_any_waiting_command():
    harness = BareLoop().run(600)
    answers = [harness.send("move rotation_deg=50") for _ in range(100)]
    harness.world.wind_m_s = 25
    harness.loop.step()
    assert harness.records[-1]["reason"] == "wind"
    assert "wind comes first" in answers[0][0].message
