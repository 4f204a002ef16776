from tracker.control.heartbeat import Heartbeat


class Line(list):
    set = list.append


def test_it_toggles_twice_a_second_and_drops_at_once():
    heartbeat = Heartbeat(line := Line(), 10)
    assert [heartbeat.beat(now_s, True) for now_s in (10, 10.25, 10.5, 11)] == [0.5, 0.25, 0.5, 0.5]
    assert line == [True, False, True]
    heartbeat.beat(11.1, False), heartbeat.beat(12, False)
    assert line[3:] == [False, False]


def test_the_relay_gives_power_a_second_after_the_beat_begins():
    heartbeat = Heartbeat(Line(), 0)
    for now_s in (10, 20):
        assert not heartbeat.gives_power(now_s)
        heartbeat.beat(now_s, True), heartbeat.beat(now_s + 0.5, True)
        assert [heartbeat.gives_power(now_s + each_s) for each_s in (0.9, 1)] == [False, True]
        heartbeat.beat(now_s + 1, False)
