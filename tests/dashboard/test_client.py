import json
import shutil
import subprocess

import pytest

from tests.support.broker import Subscriber, wait_until
from tests.support.dashboard import status, wait_for_broker, wait_for_tracker
from tracker.config.mqtt import MqttSettings
from tracker.dashboard.server import Dashboard


@pytest.mark.skipif(not shutil.which("openssl"), reason="OpenSSL is not installed")
def test_tls_works_with_a_trusted_broker_and_no_other(mosquitto, tmp_path):
    cert, key = str(tmp_path / "broker.crt"), str(tmp_path / "broker.key")
    request = "openssl req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=test"
    files = ["-addext", "subjectAltName=IP:127.0.0.1", "-out", cert, "-keyout", key]
    subprocess.run([*request.split(), *files], check=True, capture_output=True)
    mosquitto.restart(f"certfile {cert}", f"keyfile {key}")
    address = {"host": mosquitto.host, "port": mosquitto.port, "tls": True}

    with Dashboard(MqttSettings(**address), tmp_path / "h") as dashboard:
        wait_until(lambda: "certificate verify failed" in dashboard.fleet.broker_problem)
    with Dashboard(MqttSettings(**address, ca_file=cert), tmp_path / "h") as dashboard:
        wait_for_broker(dashboard.url)
        with Subscriber(mosquitto.port, prepare=lambda client: client.tls_set(cert)) as tracker:
            tracker.publish("solar-tracker/roof/state", json.dumps(status()))
        assert wait_for_tracker(dashboard.url, "roof")["record"]["mode"] == "tracking"
