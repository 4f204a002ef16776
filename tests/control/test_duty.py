from tracker.control.duty import DutyCycle


def test_the_allowance_counts_every_run_in_the_window_and_the_part_of_one_that_leaves_it():
    for running_s, allowed in ((49.5, True), (50, False)):
        duty = DutyCycle(100, 1000)
        for start_s, end_s in ((0, 50), (80, 120), (500, 530)):
            duty.record(start_s, end_s)
        assert duty.allows(1100, running_s) is allowed


def test_once_spent_it_waits_for_a_quarter_of_the_allowance():
    duty = DutyCycle(100, 1000)
    duty.record(0, 100)
    assert [duty.allows(now_s, 0) for now_s in (100, 1025, 1025.5)] == [False, False, True]
    assert duty.allows(1026, 25)


def test_thousands_of_short_runs_are_all_counted():
    for running_s, allowed in ((0.5, True), (1, False)):
        duty = DutyCycle(1501, 10_000)
        for start_s in range(3000):
            duty.record(start_s, start_s + 0.5)
        assert duty.allows(3000, running_s) is allowed
        assert duty.allows(13_000, 1000)
