"""Run many seeded cases: `python -m tests.campaign --days 10000`. `--seed N` replays one."""

import argparse
import math
import sys
import traceback
from multiprocessing import Pool

from tests.campaign.cases import HOURS
from tests.campaign.referee import Referee, replay_command


def judge(seed):
    try:
        return seed, Referee(seed).judge()
    except Exception:
        return seed, [traceback.format_exc()]


def replay(seed):
    referee = Referee(seed)
    config = referee.case.config
    print(referee.case.start, config.site, config.mount, config.tracking, config.clock, config.wind)
    print(*config.axes.items(), *sorted(referee.case.incidents, key=lambda i: i["at"]), sep="\n")
    failures = referee.judge()
    for event in referee.simulation.events:
        print(event["time"], event["code"])
    print(*failures or ["passed"], sep="\n")
    return bool(failures)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=300, help="simulated days in all")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--jobs", type=int, help="processes; one a core by default")
    parser.add_argument("--seed", type=int, help="replay this case, with its events")
    args = parser.parse_args()
    if args.seed is not None:
        return replay(args.seed)
    seeds, failed = range(args.first, args.first + math.ceil(args.days * 24 / HOURS)), 0
    with Pool(args.jobs) as pool:
        for seed, failures in pool.imap_unordered(judge, seeds):
            if failures:
                failed += 1
                print(f"{failures[0]}\n  {replay_command(seed)}", flush=True)
    print(f"{len(seeds)} cases, {len(seeds) * HOURS / 24:g} simulated days, {failed} failed")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
