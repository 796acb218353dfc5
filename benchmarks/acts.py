"""Seeded sequences of acts, each beside a twin record on which nothing was done.

python -m benchmarks.acts [COUNT [FIRST_SEED]]    500 by default, on one core

It prints the story of each sequence that fails, and running totals.
"""

import sys
import tempfile
import traceback
from pathlib import Path

from tests import acts

REPORT_EVERY = 10


def totals(played, failed, tally):
    return (
        f"{played} sequences with {tally.acts} acts; failed: {failed or 'none'}. "
        f"Of {tally.statements} statements, {tally.with_limits} state limits. "
        f"The ratio as signed is at most {tally.worst_without_limits:.1e} from the twin's "
        f"without limits, and {tally.worst_with_limits:.1e} with them."
    )


def main(count=500, first_seed=0):
    tally = acts.Tally()
    failed = []
    for played, seed in enumerate(range(first_seed, first_seed + count), 1):
        with tempfile.TemporaryDirectory() as folder:
            try:
                acts.play(seed, Path(folder), tally)
            except Exception:
                traceback.print_exc(file=sys.stdout)
                failed.append(seed)
        if played % REPORT_EVERY == 0 or played == count:
            print(totals(played, failed, tally), flush=True)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
