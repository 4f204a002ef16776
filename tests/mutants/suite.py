"""Which tests can notice a mutant, and in what order to try them."""

import ast
import hashlib
import json
import re
from collections import Counter
from pathlib import Path

from tests.mutants import child
from tests.mutants.child import IMPORT

FOLDERS = ("tests/control", "tests/hal", "tests/campaign")
# These check a page and the referee. A failure there says nothing of the code's behaviour.
_NO_WITNESSES = ("tests/hal/test_hardware_page.py", "test_a_planted_fault_is_caught")
_SHARED = ("tracker", "hal", "config", "tests/support")
_QUICK_S = 0.1


def _digest(paths):
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:12]


def _files(folders):
    return sorted(p for folder in folders for p in Path(folder).rglob("*.*") if p.suffix != ".pyc")


def versions(prefixes):
    """For each test file, a name that changes with it, the code, and the helpers above it."""
    shared, paths = _digest([Path("tests/conftest.py"), *_files(_SHARED)]), _files(FOLDERS)
    helpers = [path for path in paths if not path.name.startswith("test_")]
    return {
        path.as_posix(): shared + _digest([path, *(h for h in helpers if h.parent in path.parents)])
        for path in paths
        if path not in helpers and path.as_posix().startswith(prefixes)
    }


def record(cache, file, version):
    """The file's tests, which have passed with no mutant; None if they do not."""
    path = cache / f"{version}.json"
    if not path.exists() and (tests := child.record(file)):
        path.write_text(json.dumps(tests))
    return json.loads(path.read_text()) if path.exists() else None


class Suite:
    def __init__(self, records, budget_s):
        self.seconds, self._runners, self._budget_s = {}, {}, budget_s
        for tests in records:
            for name, test in tests.items():
                if not any(n in name for n in _NO_WITNESSES):
                    self.seconds[name] = test["seconds"]
                    for path, lines in test["lines"].items():
                        for line in lines:
                            self._runners.setdefault((path, line), set()).add(name)
        del self.seconds[IMPORT]

    def batches(self, mutant, last_killer):
        """The likeliest first. Each batch imports only its own test files."""
        names = sorted(self._witnesses(mutant), key=lambda name: (self.seconds[name], name))
        stem, cases, places = Path(mutant.path).stem, Counter(), {}
        for name in names:
            # One case of each slow test comes before the fifth case of a quicker one.
            cases[test := name.partition("[")[0]] += 1
            if name == last_killer:
                places[name] = 0, 0
            elif self.seconds[name] <= _QUICK_S:
                places[name] = 1 if f"/test_{stem}" in name else 2, self.seconds[name]
            else:
                places[name] = 3, self.seconds[name] * cases[test]
        batches, spent_s = [[], [], [], []], 0.0
        for name in sorted(names, key=places.get):
            if spent_s < self._budget_s:
                batches[places[name][0]].append(name)
                spent_s += self.seconds[name]
        return batches

    def _witnesses(self, mutant):
        source = Path(mutant.path).read_text(encoding="utf-8")
        statements = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.stmt)]

        def around(line):
            return [each for each in statements if each.lineno <= line <= each.end_lineno][-1:]

        places = around(mutant.line)
        if constants := re.match(r"(_[A-Z_0-9]+(, )?)+ = ", ast.unparse(places[0])):
            # A private constant acts only where it is named.
            uses = re.compile(constants[0].removesuffix(" = ").replace(", ", "|"))
            lines = [n for n, text in enumerate(source.splitlines(), 1) if uses.search(text)]
            places = [each for line in lines for each in around(line) if each is not places[0]]
        names = set()
        for place in places:
            for line in range(place.lineno, place.end_lineno + 1):
                names |= self._runners.get((mutant.path, line), set())
        return self.seconds if IMPORT in names else names
