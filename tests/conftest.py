from contextlib import ExitStack

import pytest
from hypothesis import HealthCheck, settings

from tests.support.broker import MOSQUITTO, Embedded, Mosquitto, Subscriber

# The same examples on every run, and no limit that a loaded machine could miss.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--fail-on-skip", action="store_true", help="a skipped test fails the run")


def pytest_sessionfinish(session):
    terminal = session.config.pluginmanager.get_plugin("terminalreporter")
    skipped = terminal.stats.get("skipped") if terminal else None
    if skipped and session.config.getoption("--fail-on-skip"):
        terminal.write_line(f"\nERROR: {len(skipped)} skipped, and here none may be", red=True)
        session.exitstatus = session.exitstatus or pytest.ExitCode.TESTS_FAILED


@pytest.fixture(autouse=True)
def _private_state(tmp_path_factory, monkeypatch):
    """Keep every test away from a real tracker's stored state, and from a real systemd."""
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
    monkeypatch.setenv("SOLAR_TRACKER_RAM_DIRECTORY", "")
    for name in ("STATE_DIRECTORY", "NOTIFY_SOCKET", "WATCHDOG_USEC", "WATCHDOG_PID"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture(autouse=True)
def _no_swallowed_bug(request, caplog):
    """The loop outlives an exception in a part, so the test has to fail in its place."""
    yield
    if not request.node.get_closest_marker("breaks_a_part"):
        records = caplog.get_records("call")
        swallowed = [each.exc_info[1] for each in records if each.name == "tracker.parts.part"]
        if swallowed:
            raise swallowed[0]


def _running(server):
    try:
        server.start()
        yield server
    finally:
        server.stop()


@pytest.fixture
def mosquitto(tmp_path_factory):
    """A running Mosquitto, which can also be killed, frozen and reconfigured."""
    if MOSQUITTO is None:
        pytest.skip("Mosquitto is not installed")
    yield from _running(Mosquitto(tmp_path_factory.mktemp("mosquitto")))


@pytest.fixture
def broker(request):
    """A running broker: Mosquitto where it is installed, else the embedded one."""
    if MOSQUITTO is None:
        yield from _running(Embedded())
    else:
        yield request.getfixturevalue("mosquitto")


@pytest.fixture
def subscribe():
    """`subscribe(broker, topic="#")` gives a `Subscriber` that is closed after the test."""
    with ExitStack() as stack:
        yield lambda server, topic="#", **keys: stack.enter_context(
            Subscriber(server.port, topic, **keys)
        )
