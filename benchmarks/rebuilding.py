"""Time and memory of `replay` and of `rebuild` after a corrected area, for one year and for ten.

python -m benchmarks.rebuilding    the Graz year, repeated in steps of 365 days from 2010 on
"""

import datetime as dt
import sys
import tempfile
from pathlib import Path

from benchmarks.timing import measure
from tests import graz, support

TABLES = """
[agent]
keep_intervals_days = 4000
[commissioning]
from = 2010-05-01
to = 2010-05-31
"""


def write_years(folder, years):
    header, *lines = Path(support.GRAZ_YEAR).read_text().splitlines(keepends=True)
    for year in range(years):
        shift = dt.date(2010, 1, 1) - dt.date(2017, 1, 1) + dt.timedelta(365 * year)
        dates = {d: str(dt.date.fromisoformat(d) + shift) for d in {line[:10] for line in lines}}
        with open(folder / f"{year}.csv", "w") as file:
            file.writelines([header, *(dates[line[:10]] + line[10:] for line in lines)])


def run(site, *arguments):
    done = measure(
        sys.executable, "-m", "agent", *arguments, "-c", site.config, "--state", site.state
    )
    if done.code:
        sys.exit(done.output)
    return f"{done.seconds:.1f} s and {done.mib:.0f} MiB"


def main(folder):
    write_years(folder, 10)
    for years in (1, 10):
        site = support.site_from(
            graz.TEXT.replace("515.66", "415.66") + TABLES, folder / f"s{years}"
        )
        replay = run(site, "replay", *(folder / f"{year}.csv" for year in range(years)))
        graz.edit(site, "415.66", "515.66")
        print(
            f"{years} years: replay {replay}; rebuild {run(site, 'rebuild', '--reason', 'Area')}."
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
