"""The published bound and the stow of each shipped profile, against the rig's true pose."""

from tests.support.hard_going import CONDITIONS, ride
from tests.support.sim import PROFILES

DAYS = ("2025-03-10", "2025-06-21", "2025-09-23", "2025-12-21")


def measure():
    for name in PROFILES:
        by_condition = {
            condition: [ride(name, condition, seed, date) for seed, date in enumerate(DAYS)]
            for condition in CONDITIONS
        }
        rides = [outcome for outcomes in by_condition.values() for outcome in outcomes]
        yield (
            f"{name}, worst of {len(rides)} days: "
            f"within the bound {min(r.within_bound for r in rides):.2%}; "
            f"median bound {max(r.median_bound_deg for r in rides):.2f}°; "
            f"stowed at up to {max(r.claimed_off_deg for r in rides):.1f}°; "
            f"errors {sorted(set().union(*(r.faults for r in rides))) or 'none'}"
        )
        for axis in rides[0].stow_off_deg:
            worst = (
                f"{max(r.stow_off_deg[axis] for r in outcomes):.1f}° at {condition}"
                for condition, outcomes in by_condition.items()
            )
            yield f"  {axis} from stow in a gale: {'; '.join(worst)}"
