#!/usr/bin/env bash
# The wheel with no extras, away from the checkout. Not under pytest, since pip needs the network.
set -euo pipefail
project=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

"${PYTHON:-python3}" -m venv env
env/bin/pip install --quiet --disable-pip-version-check "$project"
export PATH="$scratch/env/bin:$PATH" XDG_STATE_HOME="$scratch/state"
unset PYTHONPATH STATE_DIRECTORY NOTIFY_SOCKET

solar-tracker init --latitude 39.74 --longitude -105.18
solar-tracker simulate -c tracker.toml --json | python -c '
import json, sys
summary = json.load(sys.stdin)
assert summary["poa_kwh_m2"] > 3 and not summary["violations"], summary'
solar-tracker install -c tracker.toml --root image >/dev/null
test -s image/etc/systemd/system/solar-tracker.service

cat >run.toml <<'END'
site = { latitude_deg = 39.74, longitude_deg = -105.18 }
mount = { type = "polar" }
hardware = { backend = "mock" }
mqtt = { enabled = false }
END
timeout --preserve-status 60 solar-tracker run -c run.toml &
service=$!
for _ in {1..50}; do
    solar-tracker status -c run.toml --json >status.json 2>/dev/null && break
    sleep 0.2
done
kill "$service"
wait "$service"
grep -q sun_altitude_deg status.json
echo "The wheel works"
