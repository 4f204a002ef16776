"""The look that every plot shares. Importing this needs the `simulation` extra."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import tzinfo
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tracker.solar.maths import DAY_S, Array

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, SKY, GREEN, AMBER = "#0072B2", "#56B4E9", "#009E73", "#E69F00"
RED, PINK = "#D55E00", "#CC79A7"
INK, GREY, PALE, NIGHT = "#22272E", "#6E7781", "#C4CAD1", "#EEF1F5"

_STYLE: Any = {
    "font.size": 9.5,
    "text.color": INK,
    "text.parse_math": False,  # a file's name may hold dollar signs
    "axes.edgecolor": PALE,
    "axes.labelcolor": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titlesize": 10.5,
    "axes.titleweight": "bold",
    "axes.formatter.useoffset": False,
    "grid.color": "#E1E5EA",
    "grid.linewidth": 0.7,
    "xtick.color": PALE,
    "ytick.color": PALE,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "lines.linewidth": 1.5,
}
_HEADER_IN = 0.8


@contextmanager
def sheet(path: Path, title: str, subtitle: str, size_in: tuple[float, float]) -> Iterator[Figure]:
    """A titled figure to draw on, which is then saved. It needs no display."""
    width_in, height_in = size_in
    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=size_in)
        area = (0.008, 0.008, 0.984, 0.992 - _HEADER_IN / height_in)
        figure.set_layout_engine("constrained", rect=area, h_pad=0.06)
        left = 0.18 / width_in
        figure.text(left, 1 - 0.36 / height_in, title, size=14, weight="bold")
        figure.text(left, 1 - 0.62 / height_in, subtitle, size=10, color=GREY)
        yield figure
        figure.align_ylabels()
        figure.savefig(path, dpi=130)


def caption(axes: Axes, title: str, unit: str, **legend: Any) -> None:
    """A title on the left above the panel, and the key on the right, clear of the data."""
    axes.set_title(title)
    axes.set_ylabel(unit)
    if legend or axes.get_legend_handles_labels()[0]:
        axes.legend(
            loc="lower right",
            bbox_to_anchor=(1, 1),
            ncols=10,
            borderaxespad=0,
            columnspacing=1.3,
            handlelength=1.6,
            handletextpad=0.5,
            **legend,
        )


def when(utc_s: Any) -> Array:
    """Unix times as matplotlib's dates."""
    days: Array = np.asarray(utc_s) / DAY_S + dates.date2num(np.datetime64("1970-01-01"))  # type: ignore[no-untyped-call]
    return days


def time_axis(axes: Axes, first_s: float, last_s: float, zone: tzinfo) -> None:
    """Label the horizontal axis with the site's clock and calendar."""
    locator = dates.AutoDateLocator(tz=zone, minticks=5, maxticks=14)  # type: ignore[no-untyped-call]
    formats = ["%Y", "%b", "%-d %b", "%H:%M", "%H:%M", "%H:%M:%S"]
    starts = ["%Y", "%b\n%Y", "%-d %b", "%-d %b", "%H:%M", "%H:%M"]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(
        dates.ConciseDateFormatter(locator, zone, formats, zero_formats=starts, show_offset=False)  # type: ignore[no-untyped-call]
    )
    axes.set_xlim(float(when(first_s)), float(when(last_s)))
    axes.set_xlabel(f"Site time ({zone})", color=GREY)


def shade(axes: Axes, utc_s: Array, where: Any, colour: str, **style: Any) -> None:
    """Tint the full height of the panel from each marked instant to the next."""
    ends_s = np.append(utc_s, 2 * utc_s[-1] - utc_s[-2] if utc_s.size > 1 else utc_s + 60)
    edges = when(ends_s[np.flatnonzero(np.diff(where, prepend=False, append=False))])
    spans = list(zip(edges[::2], edges[1::2] - edges[::2], strict=True))
    if spans:
        axes.broken_barh(
            spans, (0, 1), transform=axes.get_xaxis_transform(), color=colour, zorder=0, **style
        )


def travel(axes: Axes, min_deg: float, max_deg: float) -> None:
    """Show an axis's limits, and make room for all of its travel."""
    for limit_deg, label in (min_deg, "limits"), (max_deg, None):
        axes.axhline(limit_deg, color=GREY, linewidth=0.8, linestyle=(0, (4, 3)), label=label)
    axes.yaxis.set_major_locator(MaxNLocator(7, steps=[1, 1.5, 3, 4.5, 6, 9, 10]))
    axes.margins(y=0.07)
