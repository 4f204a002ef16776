"""Carrying out a command. It only changes what is wanted: priorities and the gate still apply."""

from typing import TYPE_CHECKING

from tracker.control.commands import Command, Result
from tracker.control.events import RULES, Action, outranks

if TYPE_CHECKING:
    from tracker.control.controller import Controller

_STOW_RULES = {"wind": "manual_stow", "hail": "hail", "snow": "snow", "clean": "cleaning"}
_STAYS_STOPPED = " The stop takes effect after that, until track. Send lock to stop all motion now."


def obey(controller: "Controller", command: Command, now_s: float) -> Result:
    """Apply a command, or say why not."""
    conditions = controller.conditions
    match command.action:
        case "lock":
            conditions.locked = True
            return Result(True, RULES["maintenance_lock"].message)
        case "unlock":
            conditions.locked = False
            return Result(True, "Unlocked. The tracker may move at once.")
        case "reset":
            return _reset(controller)
        case "track":
            conditions.give_order(None)
            return _standing(controller, "tracking", "Tracking.")
        case "stow":
            code = _STOW_RULES[command.kind]
            conditions.give_order(code)
            return _standing(controller, code, RULES[code].message)
        case "stop":
            # Kept even when outranked, so that tracking does not resume by surprise.
            if conditions.order not in ("hail", "snow"):
                conditions.give_order("manual_stop")
            halted = controller.rule.action is Action.HALT
            refusal = None if halted else _outranked(controller, _STAYS_STOPPED)
            return refusal or Result(True, RULES["manual_stop"].message)
        case "home":
            return _outranked(controller) or _home(controller)
        case "move":
            return _check_angles(controller, command) or _move(controller, command, now_s)
    return Result(False, f"Unknown action {command.action!a}.")


def _standing(controller: "Controller", code: str, message: str) -> Result:
    rule = controller.imposed_rule()
    if rule and outranks(rule, code):
        return Result(True, f"Accepted, but {rule.code} comes first. {rule.message}")
    return Result(True, message)


def _outranked(controller: "Controller", hint: str = "") -> Result | None:
    rule = controller.rule
    if outranks(rule, "manual_stop"):
        return Result(False, f"Refused: {rule.code} comes first. {rule.message}{hint}")
    return None


def _reset(controller: "Controller") -> Result:
    if controller.conditions.is_pressed("emergency_stop"):
        return Result(False, "Refused: the emergency stop is still pressed.")
    controller.conditions.emergency_stop = False
    for axis in controller.axes:
        axis.reset()
    return Result(True, "Faults cleared. The tracker may move at once.")


def _home(controller: "Controller") -> Result:
    if controller.rule.action is Action.HOLD:
        return Result(False, "Refused: the tracker is stopped. Send track or stow first.")
    counting = [axis for axis in controller.axes if not axis.position.gauge.is_absolute]
    for axis in counting:
        axis.wants_homing = True
    return Result(True, "Homing." if counting else "Nothing to do: the feedback is absolute.")


def _check_angles(controller: "Controller", command: Command) -> Result | None:
    specs = {axis.name: axis.spec for axis in controller.axes}
    for name, angle_deg in command.angles_deg.items():
        if name not in specs:
            keys = " and ".join(f"{axis}_deg" for axis in specs)
            return Result(
                False, f"Refused: there is no axis {name!a:.40}; this mount takes {keys}."
            )
        spec = specs[name]
        if not spec.min_deg <= angle_deg <= spec.max_deg:
            limits = f"{spec.min_deg:g} to {spec.max_deg:g}"
            return Result(False, f"Refused: {name}_deg = {angle_deg:g} is outside {limits}.")
    return _outranked(controller)


def _move(controller: "Controller", command: Command, now_s: float) -> Result:
    moving = controller.conditions.order == "manual_move"
    others = controller.manual_pose if moving else controller.best_guess()
    controller.manual_pose = tuple(
        command.angles_deg.get(axis.name, angle_deg)
        for axis, angle_deg in zip(controller.axes, others, strict=True)
    )
    timeout_s = controller.config.tracking.manual_timeout_s
    controller.conditions.give_order("manual_move", now_s + timeout_s)
    return Result(True, f"Moving. Tracking resumes in {timeout_s / 60:g} min, or send track.")
