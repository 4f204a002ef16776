"""A replay's result, as one JSON object and in words."""

import textwrap
from collections.abc import Iterable
from datetime import datetime

import numpy as np

from tracker.config import Config
from tracker.presentation.wording import long_date
from tracker.replay.log import Log
from tracker.replay.tally import TOTALS, Tally
from tracker.solar.maths import DAY_S
from tracker.status import Record, iso_time
from tracker.status.values import KWH, RATIO
from tracker.weather.table import HOUR_S, duration_text

_WIDTH = 100


def result(config: Config, log: Log, tally: Tally, events: list[Record]) -> Record:
    """What `--json` prints."""
    zone, step_s = config.site.zone(), log.step_s
    return {
        "start": iso_time(log.utc_s.item(0), zone),
        "end": iso_time(log.utc_s.item(-1), zone),
        "rows": len(log.utc_s),
        "step_s": round(step_s, 3),
        "gaps": int(np.count_nonzero(log.starts())) - 1,
        "empty_rows": int(np.count_nonzero(~log.running())),
        "columns": dict(log.titles),
        "ignored_columns": list(log.ignored),
        "assumed_axes": [axis for axis in config.axes if f"{axis}_deg" not in log.columns],
        "notes": list(log.notes),
        **{name: _rounded(tally.total(name), KWH.decimals) for name in TOTALS},
        "light_ratio": _rounded(tally.share("kwh_m2"), RATIO.decimals),
        "energy_ratio": _rounded(tally.share("kwh"), RATIO.decimals),
        "diagnosis_h": {
            word: round(rows * step_s / HOUR_S, 2)
            for word, rows in tally.daylight_rows.most_common()
        },
        "alarms": _alarms(events),
        "events": events,
    }


def _rounded(value: float | None, decimals: int) -> float | None:
    return None if value is None else round(value, decimals)


def _alarms(events: Iterable[Record]) -> list[Record]:
    """Each warning with the time that it cleared, which is None if it still stands."""
    alarms: list[Record] = []
    standing: dict[str, Record] = {}
    for event in events:
        code, time = event["code"], event["time"]
        if code.endswith("_cleared"):
            standing.pop(code.removesuffix("_cleared"), {})["end"] = time
        elif event["severity"] != "info" and code not in standing:
            standing[code] = {"code": code, "start": time, "end": None, "message": event["message"]}
            alarms.append(standing[code])
    return alarms


def span_text(found: Record) -> str:
    first, last = (long_date(datetime.fromisoformat(found[end])) for end in ("start", "end"))
    return first if first == last else f"{first} to {last}"


def facts(found: Record) -> dict[str, str]:
    """The result in words, by heading, but for the alarms' own lines."""
    step_s, gaps = found["step_s"], found["gaps"]
    step = f"{step_s:g} s" if step_s < 60 else duration_text(step_s)
    used = [t if t == name else f"{t} (as {name})" for name, t in found["columns"].items()]
    hours = found["diagnosis_h"]
    assumed = " and ".join(f"{axis}_deg" for axis in found["assumed_axes"])
    lines = {
        "Replayed": f"{span_text(found)}: {found['rows']:,} rows, {step} apart",
        "Gaps": gaps and f"{gaps:,}, in which the service counts as off",
        "Columns used": ", ".join(used),
        "Ignored": ", ".join(found["ignored_columns"]),
        "Assumed": assumed and f"The panel followed the sun, since the log has no {assumed}",
        "Light on the panel": _energy(found["actual_kwh_m2"], "kWh/m²", found["light_ratio"]),
        "Energy": _energy(found["actual_kwh"], "kWh", found["energy_ratio"]),
        "In daylight": ", ".join(f"{word} {h:,.1f} h" for word, h in hours.items()),
        "Alarms": str(len(found["alarms"]) or "none"),
    }
    return {heading: text for heading, text in lines.items() if text}


def _energy(actual: float | None, unit: str, ratio: float | None) -> str:
    if actual is None:
        return ""
    share = "" if ratio is None else f", {ratio:.0%} of what a clear sky would give"
    return f"{actual:,.{2 if actual < 100 else 0}f} {unit}{share}"


def alarm_lines(found: Record) -> list[str]:
    """Each alarm with its dates. Its advice is left out if the last of its kind had the same."""
    lines: list[str] = []
    said: dict[str, str] = {}
    for alarm in found["alarms"]:
        start, end = map(datetime.fromisoformat, (alarm["start"], alarm["end"] or found["end"]))
        lasted_s = (end - start).total_seconds()
        lasted = duration_text(lasted_s) if lasted_s < 2 * DAY_S else f"{lasted_s / DAY_S:.0f} days"
        until = f"{long_date(end)} {end:%H:%M}" if alarm["end"] else "the end of the log"
        lines.append(f"  {alarm['code']}: {long_date(start)} {start:%H:%M} to {until} ({lasted})")
        if said.get(alarm["code"]) != alarm["message"]:
            said[alarm["code"]], indent = alarm["message"], " " * 4
            lines += textwrap.wrap(
                alarm["message"], _WIDTH, initial_indent=indent, subsequent_indent=indent
            )
    return lines
