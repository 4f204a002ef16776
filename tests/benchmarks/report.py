"""Apart from `__main__`, which a spawned process cannot import."""

from importlib import import_module


def report(name):
    for line in import_module(f"tests.benchmarks.{name}").measure():
        print(line, flush=True)
