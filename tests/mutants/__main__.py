"""Plant a seeded sample of small bugs, one at a time, and count those that the tests catch."""

import argparse
import json
import os
import shutil
import sys
import tempfile
import time
from multiprocessing import get_context
from pathlib import Path

from tests.mutants import child, sample, suite

AIM_PERCENT = 95

_ROOT = Path(__file__).resolve().parents[2]
_CACHE = _ROOT / "build" / "mutants"
_COPIED = ("tracker", "hal", "config", "docs", "tests")


class Judge:
    """Remembers each verdict, so that a survivor meets only the tests that are new to it."""

    def __init__(self, tests, versions):
        self._tests, self._versions = tests, versions

    def catches(self, mutant):
        path = _CACHE / f"mutant-{mutant.id}.json"
        known = json.loads(path.read_text()) if path.exists() else {"killer": None, "passed": {}}
        passed = {version: known["passed"].get(version, []) for version in self._versions.values()}

        def passed_beside(name):
            return passed[self._versions[name.partition("::")[0]]]

        killer = None
        for batch in self._tests.batches(mutant, known["killer"]):
            killer = self._killer(mutant, [n for n in batch if n not in passed_beside(n)])
            if killer is not None:
                break
            for name in batch:
                if name not in passed_beside(name):
                    passed_beside(name).append(name)
        path.write_text(json.dumps({"killer": killer, "passed": passed}))
        return killer is not None

    def _killer(self, mutant, names):
        seconds = self._tests.seconds
        while names:
            name = child.first_failure(mutant, {name: seconds[name] for name in names})
            if name in (None, child.IMPORT, names[0]):
                return name
            # It must fail alone too, or the order of the tests may be the cause.
            if child.first_failure(mutant, {name: seconds[name]}) is not None:
                return name
            names = names[names.index(name) + 1 :]
        return None


def _catches(index):
    return _judge.catches(_mutants[index])


def _measure(args):
    global _judge, _mutants  # The workers inherit them.
    began_s, fork = time.monotonic(), get_context("fork")
    versions = suite.versions(tuple(args.tests))
    if not versions:
        return f"No test file lies in {' or '.join(args.tests)}."
    _mutants, total = sample.draw(_CACHE, args.seed, args.count, args.apart_from)
    print(f"Seed {args.seed}: {len(_mutants)} of {total} mutants", flush=True)
    child.preload()
    with fork.Pool(args.jobs) as pool:
        records = pool.starmap(suite.record, [(_CACHE, *each) for each in versions.items()], 1)
    if None in records:
        return "The tests must pass with no mutant first."
    _judge, caught = Judge(suite.Suite(records, args.budget), versions), 0
    with fork.Pool(args.jobs) as pool:
        verdicts = pool.imap(_catches, range(len(_mutants)))
        for mutant, is_caught in zip(_mutants, verdicts, strict=True):
            caught += is_caught
            if not is_caught:
                print(mutant.diff(), flush=True)
    percent, minutes = 100 * caught / len(_mutants), (time.monotonic() - began_s) / 60
    print(f"Caught {caught} of {len(_mutants)}, {percent:.1f}%, in {minutes:.1f} min")
    return f"The aim is {AIM_PERCENT}%." if percent < AIM_PERCENT else 0


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", type=int, default=300)
    parser.add_argument("--jobs", type=int, help="processes; one a core by default")
    parser.add_argument(
        "--apart-from",
        type=int,
        nargs=2,
        action="append",
        default=[],
        metavar=("SEED", "COUNT"),
        help="draw none of that sample",
    )
    parser.add_argument(
        "--budget",
        type=float,
        default=120,
        metavar="SECONDS",
        help="of tests, as timed under coverage; a mutant that outlasts them is a survivor",
    )
    parser.add_argument("--tests", nargs="+", default=suite.FOLDERS, help="only these files")
    args = parser.parse_args()
    if args.count < 1:
        parser.error("--count must be at least 1")
    _CACHE.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        for name in _COPIED:
            shutil.copytree(_ROOT / name, Path(scratch, name))
        shutil.copy(_ROOT / "pyproject.toml", scratch)
        os.chdir(scratch)
        sys.dont_write_bytecode = False  # Or every child compiles every module.
        sys.path.insert(0, os.fspath(Path.cwd()))
        # `tests` has no __init__.py, so it is looked up afresh in the copy.
        del sys.modules["tests"]
        return _measure(args)


if __name__ == "__main__":
    sys.exit(main())
