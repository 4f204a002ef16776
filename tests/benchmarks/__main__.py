"""`make bench`: speed and footprint, against peers in the same run. Name some to run only those."""

import argparse
import os
import platform
from importlib import import_module

BENCHMARKS = ("speed", "footprint", "pointing", "reaction", "endurance")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="|".join(BENCHMARKS))
    names = parser.parse_args().names or BENCHMARKS
    if unknown := set(names) - set(BENCHMARKS):
        parser.error(f"no benchmark is named {unknown.pop()}")
    machine = f"{platform.machine()}, {os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}"
    print(f"Python {platform.python_version()} on {machine}")
    for name in names:
        for line in import_module(f"tests.benchmarks.{name}").measure():
            print(line, flush=True)


if __name__ == "__main__":
    main()
