"""Where a report goes: tables on stdout, CSV and plot files, and a progress bar on stderr."""

import csv
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import click

from tracker.cli._options import FILE
from tracker.errors import InputError, TrackerError
from tracker.system.extras import require_extra

T = TypeVar("T")

_PLOT_SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_LONG_RUN_ROWS = 3 * 1440


def csv_option(rows: str) -> Callable[[Any], Any]:
    return click.option("--csv", "csv_path", type=FILE, help=f"Write {rows} to this file.")


def plot_option(what: str) -> Callable[[Any], Any]:
    return click.option("--plot", "plot_path", type=FILE, help=f"Draw {what} (PNG, SVG or PDF).")


def check_outputs(csv_path: Path | None, plot_path: Path | None, inputs: Iterable[object]) -> None:
    """Refuse, before the work starts, what could not be written or would destroy an input."""
    taken = [(path, "an input") for path in inputs if isinstance(path, Path)]
    for option, path in ("--csv", csv_path), ("--plot", plot_path):
        if path is None:
            continue
        try:
            for other, role in taken:
                if _same_file(path, other):
                    raise InputError(f"{option} {path} is also {role}; name another file")
            _try_writing(path)
        except OSError as error:
            raise InputError(f"{option}: cannot write {path}: {error.strerror}") from None
        taken.append((path, f"the {option} file"))
    if plot_path:
        if plot_path.suffix.lower() not in _PLOT_SUFFIXES:
            raise InputError(f"--plot {plot_path}: end the name in {', '.join(_PLOT_SUFFIXES)}")
        require_extra("simulation", "matplotlib")


def _same_file(a: Path, b: Path) -> bool:
    try:
        return a.samefile(b)
    except OSError:
        return os.path.realpath(a) == os.path.realpath(b)


def _try_writing(path: Path) -> None:
    """Open the file as the report will, but leave it as it was."""
    if path.is_fifo():
        return  # Closing a pipe would tell its reader that the report is over.
    existed = path.exists()
    path.open("ab").close()
    if not existed:
        path.resolve().unlink()


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Name the file in a failure, such as a full disk."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise TrackerError(f"cannot write {path}: {error.strerror}") from error


def write_csv(path: Path, rows: Iterable[Mapping[str, object]]) -> None:
    """Write records under their names. Lists are joined by semicolons; None is an empty cell."""
    with writing(path), path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        for index, row in enumerate(rows):
            if not index:
                writer.writerow(row)
            writer.writerow([";".join(v) if isinstance(v, list) else v for v in row.values()])


def print_facts(facts: Mapping[str, str]) -> None:
    width = max(map(len, facts)) + 2
    click.echo("\n".join(f"{name:<{width}}{text}" for name, text in facts.items()))


def print_table(
    headings: Sequence[str], rows: Iterable[Sequence[str]], *, left: Sequence[int] = (0,)
) -> None:
    """A table after an empty line. Columns are flush right, but for those numbered in `left`."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    for index, heading in enumerate(headings):
        table.add_column(heading, justify="left" if index in left else "right")
    for row in rows:
        table.add_row(*row)
    # Wide enough that no figure is ever cut short to fit the terminal.
    console = Console(width=250, height=25, markup=False, emoji=False, highlight=False)
    with console.capture() as captured:
        console.print(table)
    click.echo("\n".join(["", *(line.rstrip() for line in captured.get().splitlines())]))


@contextmanager
def progress(rows: Iterable[T], total: int, doing: str = "Simulating") -> Iterator[Iterable[T]]:
    """The same rows. A long run shows a bar on stderr, if that is a terminal."""
    if total < _LONG_RUN_ROWS or not sys.stderr.isatty():
        yield rows
        return
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, redirect_stdout=False) as bar:
        yield bar.track(rows, total=total, description=doing)
