"""Parts of the Graz year as logger files, with faults and mistakes put in."""

import datetime as dt
import functools
import itertools

import pytest

from tests import support

TEXT = support.GRAZ.read_text()
SHARE = "\n[guarantee]\nstart = 2017-05-01\nshare = 1.0\n"
ON_MAY = "\n[commissioning]\nfrom = 2017-05-01\nto = 2017-05-31\n"
COLUMNS = ("vf", "te_in", "te_out", *(f"te_out_row{n}" for n in (1, 2, 3, 4)), "rd_gti", "te_amb")
_names = itertools.count()


@functools.lru_cache(maxsize=12)
def _rows(since, until):
    with open(support.GRAZ_YEAR) as file:
        header = next(file).strip().split(";")
        places = [header.index(name) for name in COLUMNS]
        lines = itertools.takewhile(lambda line: line < until, file)
        split = (line.split(";") for line in lines if line >= since)
        return [(row[0][:19], *(float(row[i] or "nan") for i in places)) for row in split]


def rows(since="2017-04-30 22", until="2017-05-31 22"):
    """Times are UTC, so 22:00 is midnight at the plant. Each row is a dict."""
    return [dict(zip(("time", *COLUMNS), row)) for row in _rows(since, until)]


def june(until="2017-06-15 22"):
    return rows("2017-05-31 22", until)


def between(table, since, until="9"):
    return [row for row in table if since <= row["time"] < until]


def scaled(table, column, factor):
    return [row | {column: row[column] * factor} for row in table]


def swapped(table):
    return [row | {"te_in": row["te_out"], "te_out": row["te_in"]} for row in table]


def moved(table, **shift):
    return [
        row | {"time": str(dt.datetime.fromisoformat(row["time"]) + dt.timedelta(**shift))}
        for row in table
    ]


def write(folder, table):
    path = folder / f"log{next(_names)}.csv"
    header = ",".join(["timestamps_UTC", *list(table[0])[1:]])
    lines = (",".join(map(str, row.values())) for row in table)
    path.write_text("\n".join([header, *lines]) + "\n")
    return path


def replay(site, table, *options):
    return site.json("replay", write(site.config.parent, table), *options)


def site(folder, text=TEXT, *tables):
    found = support.site_from(text, folder)
    for table in tables:
        replay(found, table)
    return found


def edit(site, old, new):
    text = site.config.read_text()
    assert old in text
    site.config.write_text(text.replace(old, new))


def assert_same_days(ours, theirs, tolerance=1e-5):
    assert [(d["date"], d["array"]) for d in ours] == [(d["date"], d["array"]) for d in theirs]
    for one, other in zip(ours, theirs):
        assert one.keys() == other.keys()
        for key, value in other.items():
            close = (
                pytest.approx(value, tolerance, tolerance) if isinstance(value, float) else value
            )
            assert one[key] == close, (one["date"], key)


def alarm_history(site):
    keys = ("array", "kind", "sensor", "severity", "raised_at", "cleared_at")
    return sorted(tuple(str(a[key]) for key in keys) for a in site.json("alarms", "--all"))
