"""Seeded spoilings of both real plants, each against the same readings left blank.

python -m benchmarks.spoilings [COUNT [FIRST_SEED [PROCESSES]]]    1,000 by default

It prints each one that does more harm than blanks, and the totals for each plant and step.
"""

import collections
import multiprocessing
import sys

from tests import spoiling


def main(count=1000, first_seed=0, processes=2):
    cases = [spoiling.draw(seed) for seed in range(first_seed, first_seed + count)]
    tried = collections.Counter()
    harmful = collections.Counter()
    turned = 0
    with multiprocessing.Pool(processes) as pool:
        for case, harm in zip(cases, pool.imap(spoiling.harm, cases)):
            plant, _ = case.fortnight
            for group in ("all", plant, f"{case.step_s // 60} minutes"):
                tried[group] += 1
                harmful[group] += bool(harm)
            turned += any(each.startswith("turned") for each in harm)
            if harm:
                print(*case, "; ".join(harm), flush=True)
    for group in sorted(tried):
        harmless = tried[group] - harmful[group]
        print(f"{group}: {harmless} of {tried[group]} do no more harm than blanks")
    print(f"{turned} turn the verdict")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
