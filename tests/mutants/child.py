"""Run tests in a forked process that is bounded in time and memory.

A mutant exists only in that process's memory, so a test that reads source text cannot catch it.
"""

import gc
import importlib
import json
import os
import resource
import signal
import sys
import tempfile
import time
import traceback
from importlib.machinery import SourceFileLoader
from pathlib import Path

import coverage
import pytest

from tests.mutants.sample import FOLDERS

IMPORT = ""
"""Stands for a test's name while modules are being imported."""

_LIBRARIES = ("erfa", "gpiozero", "hypothesis.strategies", "msgspec", "numpy", "paho.mqtt.client")
_MEMORY_BYTES = 4 << 30
# A busy machine does not add to processor time. The clock on the wall is only for a deadlock.
_SLOWER_BY, _SPARE_CPU_S, _WALL_S = 5, 10, 300


def preload():
    """Import once what every child needs, and no mutant changes."""
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    for name in _LIBRARIES:
        importlib.import_module(name)
    gc.freeze()


def record(file):
    """For each test in a file: its processor time, and the lines that it runs in each module."""
    return _forked(_record, file)


def first_failure(mutant, seconds):
    """The first of these tests that fails or hangs, `IMPORT` if none can start, or None."""
    return _forked(_try, mutant, seconds)


def _forked(work, *args):
    """The last thing that `work` told, even if it was then killed."""
    with tempfile.TemporaryDirectory() as folder:
        told = Path(folder, "told.json")
        if not (pid := os.fork()):
            try:
                tempfile.tempdir = folder
                resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES, _MEMORY_BYTES))
                work(lambda news: told.write_text(json.dumps(news)), *args)
            except BaseException:
                traceback.print_exc()
                told.unlink(missing_ok=True)
            finally:
                os._exit(0)
        os.waitpid(pid, 0)
        return json.loads(told.read_text())


def _pytest(plugin, files, *options):
    quiet = ["-qx", "-p", "no:cacheprovider", "-W", "ignore::pytest.PytestConfigWarning"]
    return pytest.main([*quiet, *options, *files], [plugin])


def _record(tell, file):
    tracer = coverage.Coverage(None, config_file=False, include=[f"{f}/*" for f in FOLDERS])
    tests = {IMPORT: {"seconds": 0.0, "lines": {}}}

    class Recorder:
        @pytest.hookimpl(wrapper=True)
        def pytest_runtest_protocol(self, item):
            signal.alarm(_WALL_S)
            tracer.switch_context(item.nodeid)
            began_s = time.process_time()
            result = yield
            tests[item.nodeid] = {"seconds": time.process_time() - began_s, "lines": {}}
            return result

    tell(None)
    with tempfile.TemporaryFile("w+") as output:
        os.dup2(output.fileno(), sys.stdout.fileno())
        tracer.start()
        status = _pytest(Recorder(), [file])
        tracer.stop()
        if status not in (pytest.ExitCode.OK, pytest.ExitCode.NO_TESTS_COLLECTED):
            sys.stdout.flush()
            output.seek(0)
            print(output.read(), file=sys.stderr, flush=True)
            return
    data = tracer.get_data()
    for path in data.measured_files():
        module = Path(path).relative_to(Path.cwd()).as_posix()
        for line, names in data.contexts_by_lineno(path).items():
            for name in names:
                tests[name]["lines"].setdefault(module, []).append(line)
    tell(tests)


def _plant(mutant):
    path, sound = str(Path(mutant.path).resolve()), SourceFileLoader.get_code

    def get_code(loader, name):
        return compile(mutant.source, path, "exec") if loader.path == path else sound(loader, name)

    SourceFileLoader.get_code = get_code


def _try(tell, mutant, seconds):
    def begin(name, usual_s):
        tell(name)
        signal.setitimer(signal.ITIMER_PROF, _SLOWER_BY * usual_s + _SPARE_CPU_S)
        signal.alarm(_WALL_S)

    class Chooser:
        def pytest_collection_modifyitems(self, items):
            found = {item.nodeid: item for item in items}
            items[:] = [found[name] for name in seconds if name in found]

        def pytest_runtest_logstart(self, nodeid):
            begin(nodeid, seconds[nodeid])

    for stream in (sys.stdout, sys.stderr):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    _plant(mutant)
    files = sorted({name.partition("::")[0] for name in seconds})
    begin(IMPORT, len(files))
    if _pytest(Chooser(), files, "--tb=no") in (
        pytest.ExitCode.OK,
        pytest.ExitCode.NO_TESTS_COLLECTED,
    ):
        tell(None)
