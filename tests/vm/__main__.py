"""`make vm-test`: runs the checks in `guest/checks` inside an emulated arm64 machine."""

import argparse
import sys
import tempfile
import time
from pathlib import Path

from tests.vm import disk, host, kernel, share
from tests.vm.guest.agent import CUT_POWER
from tests.vm.guest.checks import CHECKS
from tests.vm.machine import Machine


def main() -> int:
    listing = "\n".join(f"  {name:<16}{stages[0].__doc__}" for name, stages in CHECKS.items())
    parser = argparse.ArgumentParser(
        prog="python -m tests.vm",
        epilog=f"checks:\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("checks", nargs="*", help="the checks to run; all if none is named")
    names = parser.parse_args().checks or list(CHECKS)
    if unknown := [name for name in names if name not in CHECKS]:
        parser.error(f"there is no check {unknown[0]}. Choose from: {', '.join(CHECKS)}")
    try:
        failed = _run([name for name in CHECKS if name in names])
    except host.HarnessError as error:
        print(error, file=sys.stderr)
        return 2
    return 1 if failed else 0


def _run(names: list[str]) -> list[str]:
    """Returns the checks that failed."""
    host.install_packages()
    built = kernel.build(), disk.build()
    with tempfile.TemporaryDirectory(prefix="run-", dir=host.CACHE) as scratch:
        share.fill(Path(scratch) / "share")
        started_s = time.monotonic()
        machine = Machine(*built, Path(scratch))
        try:
            machine.boot()
            failed = [name for name in names if not passes(machine, name)]
        finally:
            machine.cut_power()
    minutes = (time.monotonic() - started_s) / 60
    print(f"{len(names) - len(failed)} of {len(names)} checks passed in {minutes:.0f} min.")
    if failed:
        print(f'To repeat the others: make vm-test ARGS="{" ".join(failed)}"')
    return failed


def passes(machine: Machine, name: str) -> bool:
    """Runs a check's stages. Each but the last must end by asking for a power cut."""
    print(f"{name}: {CHECKS[name][0].__doc__}", flush=True)
    started_s, last = time.monotonic(), len(CHECKS[name]) - 1
    for stage in range(last + 1):
        for line in machine.run(f"python3 -u -m guest.stage {name} {stage}"):
            if line == CUT_POWER:
                machine.cut_power()
                machine.boot()
                passed = stage < last
                break
            print(f"    {line}", flush=True)
        else:
            passed = stage == last and machine.exit_code == 0
            break
    print(f"  {'passed' if passed else 'FAILED'} in {time.monotonic() - started_s:.0f} s")
    return passed


if __name__ == "__main__":
    sys.exit(main())
