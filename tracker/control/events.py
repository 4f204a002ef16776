"""The one table of what can happen: its priority, consequence, clearing rule and message."""

from collections.abc import Callable, Collection
from enum import Enum
from typing import NamedTuple


class Event(NamedTuple):
    """Something that the owner should hear of."""

    code: str
    severity: str
    """`info`, `warning` or `error`."""
    message: str


Emit = Callable[[Event], None]


class Action(Enum):
    """What the axes do."""

    HALT = "nothing moves, even for wind"
    PROTECT = "the faulted axis stops; any other stows"
    STOW = "goes to stow_deg"
    NEAREST_TILT = "goes to the nearer full tilt"
    STEEPEST = "goes to the steepest tilt"
    HOLD = "stays where it is"
    CLEAN = "goes to clean_deg"
    MOVE = "goes to the given angles"
    FOLLOW = "follows the day's plan"


class Rule(NamedTuple):
    """A condition that decides the mode while nothing above it in `PRIORITIES` is active."""

    code: str
    mode: str
    action: Action
    severity: str
    clears: str
    message: str


# fmt: off
PRIORITIES = (
    Rule("emergency_stop", "stopped", Action.HALT, "error",
         "the button is released and `reset` is sent",
         "Emergency stop: nothing moves, even for wind. When all is clear, release the button "
         "and send reset."),
    Rule("maintenance_lock", "stopped", Action.HALT, "warning",
         "`unlock` is sent",
         "Maintenance lock: nothing moves, even for wind. Send unlock when all is clear."),
    Rule("axis_fault", "fault", Action.PROTECT, "error",
         "a retry succeeds, or `reset` is sent",
         "An axis has a fault and cannot be relied on to stow. Inspect it."),
    Rule("wind", "stow", Action.STOW, "warning",
         "gusts stay below `wind.release_m_s` for `wind.hold_s`",
         "Stowed for wind. Tracking resumes by itself once it has been calm for the hold time."),
    Rule("wind_sensor", "stow", Action.STOW, "error",
         "readings are plausible and calm for `wind.hold_s`",
         "Stowed: the wind sensor is silent or implausible. Check the sensor and its cable or "
         "topic."),
    Rule("wind_unknown", "stow", Action.STOW, "info",
         "the first wind reading arrives",
         "Stowed until the first wind reading arrives."),
    Rule("hail", "stow", Action.NEAREST_TILT, "warning",
         "the input opens, or `track` is sent after `stow hail`",
         "Stowed steeply for hail. Send track, or clear the hail input, when it has passed."),
    Rule("snow", "stow", Action.STEEPEST, "warning",
         "the input opens, or `track` is sent after `stow snow`",
         "Stowed steeply to shed snow. Send track, or clear the snow input, when it has gone."),
    Rule("cold", "stow", Action.STOW, "warning",
         "it is 2 °C warmer than `cold.stow_c`",
         "Stowed: it is too cold to run the drives. Tracking resumes by itself when it is warmer."),
    Rule("clock_untrusted", "stow", Action.STOW, "warning",
         "`clock.source` vouches for the time",
         "Stowed: the clock is not trusted yet. Check the network, RTC or GPS named by "
         "clock.source. Tracking resumes by itself."),
    Rule("manual_stop", "stopped", Action.HOLD, "info",
         "`track` is sent",
         "Stopped by command; wind can still move it. Send track to resume."),
    Rule("manual_stow", "stow", Action.STOW, "info",
         "`track` is sent",
         "Stowed by command. Send track to resume."),
    Rule("cleaning", "stow", Action.CLEAN, "info",
         "`track` is sent",
         "In the cleaning position. Send lock before touching it, and track to resume."),
    Rule("manual_move", "manual", Action.MOVE, "info",
         "`track` is sent, or `tracking.manual_timeout_s` passes",
         "Moved by command. Tracking resumes after the timeout, or send track."),
    Rule("night", "night", Action.FOLLOW, "info",
         "the sun rises",
         "The sun is down. The panel parks, and will be in place for sunrise."),
    Rule("tracking", "tracking", Action.FOLLOW, "info",
         "the sun sets",
         "Following the sun."),
)

AXIS_FAULTS = {
    "stall": "The motor is on but the axis does not advance. Look for a jam, ice, a blown fuse "
             "or a broken feedback wire.",
    "reversed": "The axis moves the wrong way. Swap the motor wires, or reverse the feedback.",
    "wrong_switch": "A limit switch tripped where it should not. Look for a cut or loose switch "
                    "wire, and for swapped motor wires or switch pins.",
    "uncommanded_motion": "The axis moved with its motor off. Look for a welded relay, a slipping "
                          "gearbox or noise on the feedback wire.",
    "feedback_dead": "The position sensor gives no readings. Check its cable and power.",
    "feedback_noisy": "The position sensor gives impossible readings. Shield its cable and keep "
                      "it away from the motor wires.",
    "switch_never_closes": "Homing reached no limit switch. Check the switch, its wire and its "
                           "cam, and look for a jam.",
    "switch_never_releases": "A limit switch stays tripped as the axis leaves it. Check for a "
                             "cut wire, a stuck lever and normally_closed.",
    "both_switches": "Both limit switches are tripped. Check their common wire and "
                     "normally_closed.",
    "over_travel": "The axis is past its travel limit. Check the limit switches, coast_s and the "
                   "position sensor's mounting.",
    "move_timeout": "A move took far longer than the whole travel should. Check speed_deg_s and "
                    "the motor's supply.",
}

CLEARED = {
    "emergency_stop": "The emergency stop has been reset.",
    "maintenance_lock": "The maintenance lock is off.",
    "axis_fault": "No axis has a fault any more.",
    "wind": "The wind has stayed calm for the hold time.",
    "wind_sensor": "The wind sensor works again.",
    "hail": "The hail stow is over.",
    "snow": "The snow stow is over.",
    "cold": "It is warm enough to move again.",
    "clock_untrusted": "The clock is trusted now.",
}
# fmt: on

RULES = {rule.code: rule for rule in PRIORITIES}

# These are listed in the status record's `faults`, beside the axes' own.
REPORTED_AS_FAULTS = ("emergency_stop", "wind_sensor", "clock_untrusted")


def decide(active: Collection[str]) -> tuple[Rule, Action]:
    """The rule in force, and what the axes that can still move do about it."""
    rules = [rule for rule in PRIORITIES if rule.code in active] or [RULES["tracking"]]
    top = rules[0]
    if top.action is not Action.PROTECT:
        return top, top.action
    below = rules[1].action if len(rules) > 1 else Action.STOW
    return top, below if below in (Action.NEAREST_TILT, Action.STEEPEST) else Action.STOW


def outranks(rule: Rule, code: str) -> bool:
    """Whether `rule` stands above the rule named `code`."""
    return PRIORITIES.index(rule) < PRIORITIES.index(RULES[code])
