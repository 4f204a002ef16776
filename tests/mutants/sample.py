"""The mutants that mutmut makes of the code, and a seeded sample of them.

`mutmut run` leaves out properties, constants and tables. Here they are mutated too. One kind is
left out: a change to the wording of a message, which is any string with a space in it.
"""

import difflib
import hashlib
import json
from collections import Counter
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import libcst as cst
from mutmut.mutation.file_mutation import MutationVisitor, deep_replace
from mutmut.mutation.mutators import mutation_operators
from mutmut.mutation.pragma_handling import IgnoredCode

FOLDERS = ("tracker/control", "hal/drives", "hal/feedback")


class Mutant(NamedTuple):
    id: str
    path: str
    line: int
    source: str

    def diff(self):
        before = Path(self.path).read_text(encoding="utf-8").splitlines()
        lines = difflib.unified_diff(before, self.source.splitlines(), n=0, lineterm="")
        return "\n".join([f"--- {self.path}:{self.line} ({self.id})", *list(lines)[3:]])


class _Visitor(MutationVisitor):
    def _skip_node_and_children(self, node):
        is_decorated = isinstance(node, cst.FunctionDef) and node.decorators
        return not is_decorated and super()._skip_node_and_children(node)


def _digest(*parts):
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


def _is_wording(node):
    return isinstance(node, cst.SimpleString) and " " in node.value


def _mutations(path):
    """Each has a name that only an edit of its own line changes."""
    source = path.read_text(encoding="utf-8")
    visitor = _Visitor(mutation_operators, IgnoredCode(set(), set(), set()))
    wrapper = cst.MetadataWrapper(cst.parse_module(source))
    wrapper.visit(visitor)
    module, lines, seen = wrapper.module, source.splitlines(), Counter()
    for each in visitor.mutations:
        if _is_wording(each.original_node):
            continue
        function = getattr(each.contained_by_top_level_function, "name", cst.Name("_")).value
        line = lines[each.source_span.start_line - 1].partition("  #")[0].strip()
        change = (path.as_posix(), function, line, module.code_for_node(each.mutated_node))
        seen[change] += 1
        yield _digest(change, seen[change]), (path.as_posix(), module, each)


def _first(ids, seed, count):
    return sorted(ids, key=lambda id: _digest(seed, id))[:count]


def _build(id, path, module, mutation):
    source = deep_replace(module, mutation.original_node, mutation.mutated_node).code
    return Mutant(id, path, mutation.source_span.start_line, source)


def draw(cache, seed, count, apart_from):
    """A sample, and the number of all mutants. `apart_from` lists samples as (seed, count)."""
    paths = sorted(path for folder in FOLDERS for path in Path(folder).rglob("*.py"))
    sources = [path.read_bytes() for path in (Path(__file__), *paths)]
    stored = cache / f"sample-{_digest(seed, count, apart_from, version('mutmut'), sources)}.json"
    if not stored.exists():
        every = {id: mutation for path in paths for id, mutation in _mutations(path)}
        ids = set(every).difference(*(_first(every, *other) for other in apart_from))
        mutants = [_build(id, *every[id]) for id in _first(ids, seed, count)]
        stored.write_text(json.dumps([mutants, len(every)]))
    mutants, total = json.loads(stored.read_text())
    return [Mutant(*each) for each in mutants], total
