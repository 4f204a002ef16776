"""Whether all is well with a tracker and, if not, why, in plain words."""

from typing import NamedTuple

from tracker.control.events import ALARMS, AXIS_FAULTS, RULES, explain
from tracker.dashboard.messages import Fields

LEVELS = ("problem", "warning", "unknown", "paused", "ok")
"""From the most pressing to the least."""


class Finding(NamedTuple):
    """One thing to tell the owner."""

    level: str
    title: str
    detail: str


_MODES = {
    "tracking": Finding("ok", RULES["tracking"].title, ""),
    "night": Finding("ok", RULES["night"].title, ""),
    "diffuse": Finding("ok", "Lying flatter under cloud", "A flat panel sees more grey sky."),
    "homing": Finding("paused", "Finding its position", "It runs to a limit switch, then goes on."),
    "stow": Finding("warning", "Stowed", ""),
    "manual": Finding("paused", RULES["manual_move"].title, ""),
    "stopped": Finding("warning", "Stopped", ""),
    "fault": Finding("problem", "The tracker has a fault", ""),
}
_DIAGNOSES = {
    "soiling": Finding(
        "warning",
        "The panel looks dirty",
        "Clear days bring less light than they did. Clean the panel and its sensor.",
    ),
    "misaligned": Finding(
        "warning",
        "The panel seems to point off the sun",
        "Check that the mount has not slipped, then calibrate it.",
    ),
    "shade": Finding(
        "warning",
        "The panel is in shade",
        "Its sensor goes dark at this time every day. Look for a tree or a building.",
    ),
    "sensor_fault": Finding(
        "warning",
        "The light sensor looks faulty",
        "Its readings are missing or implausible. Check the sensor and its cable.",
    ),
}
_SKIES = {
    "clear": "The sky is clear, and the panel gets the light that it should.",
    "cloudy": "Clouds are holding back some of the light. Nothing needs doing.",
    "curtailed": "Output is curtailed: a full battery or a limit holds the array back. "
    "Nothing needs doing.",
}
_LINKS = {
    "offline": Finding(
        "problem",
        "Offline",
        "It has stopped, or lost its power or network. If it is not running, it cannot stow.",
    ),
    "stale": Finding(
        "warning", "Not reporting", "Its reports have stopped. Check its power and network."
    ),
    "waiting": Finding(
        "unknown", "Waiting for a live report", "The age of its last report is not known."
    ),
    "no_broker": Finding(
        "unknown", "Out of reach", "The dashboard has no link to the broker, so cannot hear it."
    ),
}


def findings(link: str, record: Fields | None) -> list[Finding]:
    """The headline first, then whatever else deserves a mention."""
    found = _in_record(record) if record else []
    if link == "live" and found:
        return found
    headline = _LINKS.get(link, _LINKS["waiting"])
    if any(f.level == "problem" for f in found):  # Silence does not mend a fault.
        headline = headline._replace(level="problem")
    return [headline, *(f._replace(title=f"Last report: {f.title}") for f in found)]


def _in_record(record: Fields) -> list[Finding]:
    found = [*map(_fault, record["faults"]), _doing(record)]
    if record["diagnosis"] in _DIAGNOSES:
        found.append(_DIAGNOSES[record["diagnosis"]])
    return sorted(dict.fromkeys(found), key=lambda finding: LEVELS.index(finding.level))


def _doing(record: Fields) -> Finding:
    mode, reason = record["mode"], record["reason"]
    rule = RULES.get(reason)
    if rule and rule.mode not in ("tracking", "night"):
        return _rule(reason)
    if mode not in _MODES:
        detail = f"It reports the mode “{mode}”." if mode else "Its report names no mode."
        return Finding("unknown", "State unknown", detail)
    plain = _MODES[mode]
    if mode == "tracking":
        return plain._replace(
            detail=_SKIES.get(record["diagnosis"], "All is well. Nothing needs doing.")
        )
    if mode == "night":
        return plain._replace(detail=RULES["night"].message)
    return plain._replace(detail=f"Reason: {reason}") if reason and not plain.detail else plain


def _rule(code: str) -> Finding:
    rule = RULES[code]
    title = rule.title
    level = {"error": "problem", "warning": "warning"}.get(rule.severity, "paused")
    detail = rule.message.removeprefix(title + ".").removeprefix(title + ":")
    detail = detail.removeprefix(title + ";").strip()
    return Finding(level, title, detail[:1].upper() + detail[1:])


def _fault(code: str) -> Finding:
    if code in RULES:
        return _rule(code)
    if code in ALARMS:
        return Finding("problem", ALARMS[code].title, ALARMS[code].message)
    axis, _, kind = code.partition("_")
    if kind in AXIS_FAULTS:
        title = f"The {axis} axis {AXIS_FAULTS[kind].title}"
        return Finding("problem", title, explain(code) or "")
    return Finding("problem", f"Fault: {code}", "Inspect the tracker.")
