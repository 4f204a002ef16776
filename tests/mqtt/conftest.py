import pytest

from tests.support.broker import PATIENCE_S, Embedded
from tests.support.publisher import Station


@pytest.fixture
def station(tmp_path, monkeypatch):
    """`station(port, **mqtt_keys)`. Each takes up the state that the last one left."""
    monkeypatch.setattr("tracker.spool.spool._CLOSE_S", PATIENCE_S)  # A busy disk is no hang.
    made = []

    def make(port, **settings):
        made.append(Station(tmp_path / "state", port, **settings))
        return made[-1]

    yield make
    for each in made:
        each.close()


@pytest.fixture(params=["mosquitto", "embedded"])
def either_broker(request):
    """Mosquitto speaks MQTT 5; the embedded broker only 3.1.1."""
    if request.param == "mosquitto":
        yield request.getfixturevalue("mosquitto")
    else:
        server = Embedded()
        server.start()
        yield server
        server.stop()
