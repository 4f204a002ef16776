"""Run the real command line with a real-time rig behind the pins.

    python -m tests.support.pin_rig REPORT.json run -c FILE

The report is rewritten every 0.1 s and at exit. By axis it has `true_deg`, `directions` and
`motor_starts`; by pin, `outputs`; and the list `violations`. RIG_START_DEG, a JSON object by axis,
sets the start pose. Without it, the pose in an existing report is resumed.
"""

import json
import os
import sys
import threading
from pathlib import Path

from hal.clock import SystemClock
from hal.gpio import idle_levels
from hal.mock import Rig
from hal.mock.pins import PinRig
from tracker import cli
from tracker.config.salvage import salvage_config


def _start_deg(report):
    if "RIG_START_DEG" in os.environ:
        return json.loads(os.environ["RIG_START_DEG"])
    return json.loads(report.read_text())["true_deg"] if report.exists() else None


def _write(report, pins):
    rig = pins.rig
    with rig.world.lock:
        state = {
            "true_deg": {name: axis.true_deg for name, axis in rig.axes.items()},
            "directions": {name: axis.direction for name, axis in rig.axes.items()},
            "motor_starts": {name: axis.motor_starts for name, axis in rig.axes.items()},
            "outputs": {
                pin: pins.level(pin, float(idle)) for pin, idle in idle_levels(rig.spec).items()
            },
            "violations": [violation._asdict() for violation in rig.violations],
        }
    draft = report.with_name(report.name + ".new")
    draft.write_text(json.dumps(state))
    draft.replace(report)


def main(report, args):
    spec = salvage_config(Path(args[args.index("-c") + 1])).config.hardware_spec()
    rig = Rig(spec, SystemClock(), start_deg=_start_deg(report))
    done = threading.Event()

    def keep_writing():
        while not done.wait(0.1):
            _write(report, pins)

    with PinRig(rig) as pins:
        _write(report, pins)
        writer = threading.Thread(target=keep_writing, daemon=True)
        writer.start()
        try:
            cli.main(args)
        finally:
            done.set()
            writer.join()
            # Before gpiozero's own clean-up, which would hide an output that was left on.
            _write(report, pins)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
