"""The picture of a replay. Importing this needs the `simulation` extra."""

import math
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from tracker.config import Config
from tracker.presentation import figure as look
from tracker.presentation.wording import place
from tracker.replay.log import Log
from tracker.replay.report import span_text
from tracker.replay.tally import Tally
from tracker.replay.trace import NO_WORD, WORDS, Trace
from tracker.solar.maths import DAY_S, Array
from tracker.status import Record
from tracker.weather.table import HOUR_S

_COLOURS = {
    "unknown": look.NIGHT,
    "clear": look.SKY,
    "cloudy": look.PALE,
    "soiling": look.AMBER,
    "misaligned": look.RED,
    "shade": look.GREEN,
    "sensor_fault": look.INK,
    "curtailed": look.PINK,
}
_SERIES = {
    "poa_w_m2": ("Light on the panel", "W/m²"),
    "ghi_w_m2": ("Light on level ground", "W/m²"),
    "dni_w_m2": ("Direct light", "W/m²"),
    "power_w": ("Power", "W"),
}
_DAILY = {"kwh_m2": ("Light on the panel each day", "kWh/m²"), "kwh": ("Energy each day", "kWh")}
_SIDES = ("expected", "clear sky", look.SKY), ("actual", "actual", look.BLUE)
_CELL_S = 900.0  # the longest step of a log, so that each cell of the map has a row
_WIDTH_IN, _PANEL_IN, _MARGINS_IN = 12.0, 2.3, 1.7
_STRIP, _MAP = 0.25, 1.2  # the height of the diagnosis, in panels


def draw_replay(
    path: Path, config: Config, log: Log, trace: Trace, tally: Tally, found: Record
) -> None:
    """Expected against actual above the diagnosis: row by row if the log is short, else by day."""
    if trace.by_day:
        shown = [unit for unit in _DAILY if tally.total(f"actual_{unit}") is not None] or ["kwh_m2"]
    else:
        measured = (n for n in _SERIES if np.isfinite(trace.series[f"actual_{n}"]).any())
        shown = list(measured) or ["poa_w_m2"]
    heights = [*(1.0 for _ in shown), _MAP if trace.by_day else _STRIP]
    alarms = len(found["alarms"])
    subtitle = f"{place(config.site)} · {span_text(found)} · {alarms or 'no'} alarm"
    size_in = (_WIDTH_IN, _MARGINS_IN + _PANEL_IN * sum(heights))
    with look.sheet(path, f"Replay of {config.id}", subtitle + "s" * (alarms != 1), size_in) as fig:
        *panels, last = fig.subplots(len(heights), sharex=True, height_ratios=heights)
        for axes, name in zip(panels, shown, strict=True):
            if trace.by_day:
                _daily(axes, tally, name)
            else:
                _series(axes, log, trace, name)
        words = np.asarray(trace.words)
        if trace.by_day:
            _word_map(last, log, words, tally)
        else:
            _word_strip(last, log, words)
        seen = [WORDS[index] for index in np.unique(words) if index != NO_WORD]
        keys = [Patch(color=_colour(word), label=word.replace("_", " ")) for word in seen]
        look.caption(last, "Diagnosis", "Hour of the day" if trace.by_day else "", handles=keys)
        look.time_axis(last, log.utc_s.item(0), log.utc_s.item(-1), config.site.zone())


def _colour(word: str) -> str:
    return _COLOURS.get(word, look.GREY)


def _series(axes: Axes, log: Log, trace: Trace, name: str) -> None:
    starts = np.flatnonzero(log.starts())
    times = look.when(np.insert(log.utc_s, starts, log.utc_s[starts]))
    for side, label, colour in _SIDES:
        # No line is drawn across a gap.
        values = np.insert(np.asarray(trace.series[f"{side}_{name}"]), starts, np.nan)
        axes.plot(
            times, values, color=colour, label=label, linewidth=2.4 if side == "expected" else 1
        )
    look.caption(axes, *_SERIES[name])


def _daily(axes: Axes, tally: Tally, unit: str) -> None:
    # Each day has its own two edges, and what lies between two days is blank.
    edges = look.when(np.ravel(list(tally.days)))
    for side, label, colour in _SIDES:
        values = np.full(len(edges) - 1, np.nan)
        values[::2] = [day.get(f"{side}_{unit}", math.nan) for day in tally.days.values()]
        kept = np.diff(edges) > 0
        starts = np.append(edges[:-1][kept], edges[-1])
        axes.stairs(values[kept], starts, fill=True, color=colour, label=label, linewidth=0)
    look.caption(axes, *_DAILY[unit])


def _word_strip(axes: Axes, log: Log, words: Array) -> None:
    # A row's word lasts until the next row, but not through a gap.
    before_gaps = np.flatnonzero(log.starts()[1:] & (np.diff(log.utc_s) > log.step_s))
    utc_s = np.insert(log.utc_s, before_gaps + 1, log.utc_s[before_gaps] + log.step_s)
    words = np.insert(words, before_gaps + 1, NO_WORD)
    for index, word in enumerate(WORDS):
        look.shade(axes, utc_s, words == index, _colour(word), linewidth=0)
    axes.set_yticks([])
    axes.grid(False)


def _word_map(axes: Axes, log: Log, words: Array, tally: Tally) -> None:
    """A column a day, on the clock of the first. In a cell, an alarm hides the sky's word."""
    midnight_s = next(iter(tally.days))[0]
    days, seconds = np.divmod(log.utc_s - midnight_s, DAY_S)
    cell_s = max(_CELL_S, log.step_s)
    cells = np.full((math.ceil(DAY_S / cell_s), int(days[-1]) + 1), NO_WORD, dtype=np.int8)
    np.maximum.at(cells, ((seconds // cell_s).astype(int), days.astype(int)), words)
    left, right = look.when([midnight_s, midnight_s + cells.shape[1] * DAY_S])
    axes.imshow(
        np.ma.masked_equal(cells, NO_WORD),
        cmap=ListedColormap([_colour(word) for word in WORDS]),
        vmin=-0.5,
        vmax=len(WORDS) - 0.5,
        extent=(left, right, 0, len(cells) * cell_s / HOUR_S),
        origin="lower",
        aspect="auto",
        interpolation="nearest",
    )
    axes.set_yticks(range(0, 25, 6))
    axes.grid(False)
