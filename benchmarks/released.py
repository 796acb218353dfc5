"""Compare this tree's results on the real plants with those of an earlier commit.

python -m benchmarks.released [COMMIT] [CASE...]    The cases are graz, condat and faults.

The earlier commit's results are kept in out/released. The exit code is 1 if anything differs.
"""

import json
import math
import sys
import tempfile
from pathlib import Path

from tests import graz, releases, support

KEPT = support.ROOT / "out/released"
COMMANDS = (["days"], ["alarms", "--all"], ["baselines"], ["guarantee"], ["power-check"])
# These hold the time of the run, or a digest of it.
VARYING = {"at", "chain_head", "chain_entries"}
TOLERANCE = 1e-6
SHOWN = 15  # differences of one command
CONDAT_TERMS = """
[commissioning]
from = 2020-02-01
to = 2020-03-31

[guarantee]
start = 2020-01-01
share = 0.9
"""


def graz_year(folder):
    contract = (support.ROOT / "deploy/examples/graz-contract.part").read_text()
    return graz.TEXT + contract, support.GRAZ_YEAR


def condat_spring(folder):
    return support.CONDAT.read_text() + CONDAT_TERMS, support.condat_spring(folder)


def graz_with_faults(folder):
    """May is healthy. June and July have one fault after another."""
    faults = [
        ("06-02", "06-04", lambda row: {"vf": 0.0}),
        ("06-07", "06-08", lambda row: {"te_amb": 290.0}),
        ("06-10", "06-11", lambda row: {"te_in": row["te_out"], "te_out": row["te_in"]}),
        ("06-13", "06-14", lambda row: {"te_out": math.nan}),
        ("06-16", "06-19", lambda row: {"te_out_row2": row["te_in"] + 1}),
        ("06-21", "06-23", lambda row: {"vf": row["vf"] * 0.6}),
        ("06-25", "06-26", lambda row: {"rd_gti": 0.0}),
        ("07-01", "07-09", lambda row: {"vf": row["vf"] * 0.9}),
        ("07-14", "07-19", lambda row: {"rd_gti": row["rd_gti"] * 0.8}),
    ]
    rows = graz.rows(until="2017-07-22 22")
    for first, end, change in faults:
        for row in graz.between(rows, f"2017-{first}", f"2017-{end}"):
            row.update(change(row))
    return graz.TEXT + graz.ON_MAY + graz.SHARE + "baseline = 1\n", graz.write(folder, rows)


CASES = {"graz": graz_year, "condat": condat_spring, "faults": graz_with_faults}


def results(case, code):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        text, log = CASES[case](folder)
        site = releases.Released(code, support.site_from(text, folder))
        site.ok("replay", log)
        return {command[0]: site.json(*command) for command in COMMANDS}


def earlier_results(case, commit):
    path = KEPT / f"{commit}-{case}.json"
    if not path.exists():
        with tempfile.TemporaryDirectory() as code:
            found = results(case, releases.checked_out(commit, code))
        KEPT.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(found))
    return json.loads(path.read_text())


def differences(old, new, place):
    """A field that is new is no difference."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in sorted(old.keys() - VARYING):
            yield from differences(old[key], new.get(key, "(gone)"), f"{place}.{key}")
    elif isinstance(old, list) and isinstance(new, list):
        if len(old) != len(new):
            yield f"{place}: {len(old)} entries became {len(new)}"
        for n, (one, other) in enumerate(zip(old, new)):
            yield from differences(one, other, f"{place}[{n}]")
    elif isinstance(old, float) and isinstance(new, int | float):
        if not math.isclose(old, new, rel_tol=TOLERANCE, abs_tol=TOLERANCE):
            yield f"{place}: {old} became {new}"
    elif old != new:
        yield f"{place}: {old!r} became {new!r}"


def main(arguments):
    cases = [word for word in arguments if word in CASES] or list(CASES)
    commit = next((word for word in arguments if word not in CASES), releases.FORMAT_3)
    total = 0
    for case in cases:
        old = earlier_results(case, commit)
        new = results(case, support.ROOT)
        print(f"{case}: {len(old['days'])} days, {len(old['alarms'])} alarms")
        for command in old:
            found = list(differences(old[command], new[command], command))
            total += len(found)
            for line in found[:SHOWN]:
                print("  " + line)
    print(f"{total} differences from {commit}.")
    return 1 if total else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
