"""How well `commission` calibrates chips drawn from the ADXL345's data sheet.

python -m tests.benchmarks.accelerometer [RUNS] [OWNER_ERROR_DEG]
"""

import sys
import tempfile
from pathlib import Path
from random import Random
from statistics import median

from tests.support.accelerometer import WIRED, Bench, Part
from tracker.errors import TrackerError

SWEEPS = [((0, 60), 0), ((-45, 45), 0), ((-45, 45), 40)]


def main(runs=30, sloppy_deg=0.5):
    for travel_deg, slope_deg in SWEEPS:
        for switches in (WIRED, ""):
            errors_deg, refusals, violations = [], [], 0
            for run in range(int(runs)):
                seed = f"{travel_deg} {slope_deg} {switches} {run}"
                part = Part.drawn(Random(seed), slope_deg=slope_deg)
                with tempfile.TemporaryDirectory() as folder:
                    bench = Bench(Path(folder), part, travel_deg, switches, seed=f"owner {seed}")
                    bench.sloppy_deg = sloppy_deg
                    try:
                        bench.commission()
                        errors_deg.append(bench.worst_error_deg())
                    except TrackerError as error:
                        refusals.append(str(error))
                    violations += bool(bench.owner.rig.violations)
            sizes = "no fit"
            if errors_deg:
                sizes = f"median {median(errors_deg):.2f}°, worst {max(errors_deg):.2f}°"
            print(
                f"{travel_deg}, slope {slope_deg}°, {'switches' if switches else 'no switches'}: "
                f"{sizes}, {sum(each >= 1 for each in errors_deg)} over 1°, "
                f"{len(refusals)} refused, {violations} unsafe",
                *refusals,
                sep="\n  ",
            )


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
