import threading
import time

import pytest

from hal.feedback.pulses import PulsesSettings
from hal.feedback.quadrature import QuadratureSettings
from hal.kernel.edges import Edge, EdgeFilter, edge_reader
from hal.sensors.cups import CupsSettings
from tests.support.broker import wait_until
from tests.support.rig_specs import MIN, PULSE

B = 25
QUADRATURE = QuadratureSettings(a_pin=PULSE, b_pin=B, pulses_per_deg=0.25)


def closures(count, period_s=0.005, bounce=False):
    """A reed that is closed for half of each period."""
    edges = []
    for half in range(2 * count):
        at_s, level = half * period_s / 2, bool(half % 2)
        edges.append((at_s, PULSE, level))
        if bounce:
            edges += [(at_s + 1e-4, PULSE, not level), (at_s + 2e-4, PULSE, level)]
    return edges


def cycles(count):
    """A quadrature encoder that turns forward from both channels high."""
    turn = [(PULSE, False), (B, False), (PULSE, True), (B, True)]
    return [(index * 0.001, *turn[index % 4]) for index in range(4 * count)]


def settled(axis, at_least_deg):
    wait_until(lambda: axis.feedback.read().value >= at_least_deg, "the count")
    time.sleep(0.02)
    return axis.feedback.read().value


@pytest.mark.parametrize(("debounce_s", "count"), [(0.001, 100), (0, 300)])
def test_bounce_is_judged_by_the_kernels_stamps_however_late_it_is_read(
    kernel, opened, debounce_s, count
):
    feedback = PulsesSettings(pin=PULSE, pulses_per_deg=1, debounce_s=debounce_s)
    axis = opened(feedback=feedback).axes["rotation"]
    kernel.play(closures(100, bounce=True))
    assert (settled(axis, count), axis.missed_deg()) == (count, 0)
    assert not kernel.settings[PULSE].debounce_period


def test_the_last_closure_counts_with_no_edge_after_it(kernel, opened):
    axis = opened().axes["rotation"]
    kernel.play([(0, PULSE, False)])
    assert settled(axis, 0.1) == 0.1


def test_quadrature_keeps_the_order_across_two_queues(kernel, opened):
    axis = opened(feedback=QUADRATURE).axes["rotation"]
    with edge_reader()._lock:  # A real kernel cannot deliver old edges one line at a time.
        kernel.play(cycles(200))
    assert (settled(axis, 800), axis.missed_deg()) == (800, 0)


@pytest.mark.parametrize(
    ("feedback", "edges", "true_deg"),
    [
        (PulsesSettings(pin=PULSE, pulses_per_deg=1), closures(600), 600),
        (QUADRATURE, cycles(600), 2400),
    ],
)
def test_what_a_full_queue_drops_is_owned_up_to(kernel, opened, caplog, feedback, edges, true_deg):
    axis = opened(feedback=feedback).axes["rotation"]
    with edge_reader()._lock:
        kernel.play(edges)
    short_deg = true_deg - settled(axis, 0.8 * true_deg)
    assert 0 < short_deg <= axis.missed_deg() <= 2.1 * short_deg
    assert "GPIO22 changed faster than it was read: 176 edges lost" in caplog.text


def test_lost_edges_never_make_the_wind_seem_lighter(kernel, opened):
    cups = CupsSettings(pin=B, m_s_per_hz=0.02)
    wind = opened(sensors={"wind": cups}).sensors["wind"]
    wait_until(wind.read, "a first reading")
    kernel.play([(at_s, B, level) for at_s, _, level in closures(2000)])
    wait_until(lambda: wind.read().peak, "the gust")
    time.sleep(0.05)
    # The gust is the mean of three seconds at most, and the queue alone holds 512 closures.
    assert wind.read().peak >= 0.02 * 2000 / 3.5


def test_a_switch_is_read_at_once_and_its_edge_wakes_the_loop(kernel, opened, monkeypatch):
    woken = threading.Event()
    monkeypatch.setattr("hal.clock.SystemClock.wake", lambda self: woken.set())
    switch = opened().axes["rotation"].min_switch
    before = switch.is_active()
    kernel.play([(0, MIN, False)])
    assert switch.is_active() != before
    assert woken.wait(30)


def test_with_no_edge_the_reader_does_not_run(kernel, opened, monkeypatch):
    axis = opened().axes["rotation"]
    kernel.play(closures(3))
    settled(axis, 0.3)
    rounds = []
    monkeypatch.setattr(EdgeFilter, "settle", lambda self, now_s: rounds.append(now_s))
    time.sleep(0.2)
    assert rounds == []


def test_the_kernels_number_may_wrap():
    lost = []
    line = EdgeFilter(True, 0.0, lambda at_s, level: None, lost.append)
    for number in (2**32 - 1, 0, 1, 4):
        line.add(Edge(0.0, number, False))
    assert lost[1:] == [2]
