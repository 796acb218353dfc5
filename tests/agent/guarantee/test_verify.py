"""The check of made-up chains, of their bundles, and of small databases."""

import json

import pytest

from agent.database.chain import ORIGIN, WITHDRAWN, Entry, compact, link
from agent.database.connection import Database
from agent.database.intervals import Layout, Row
from agent.errors import InputError
from agent.guarantee import bundle_reading, bundle_writing, corrections, verify
from agent.words.language import ENGLISH
from tests import support

DAY_S = 86400
REASON = ("correction", "", compact({"at": "2025-06-01", "command": "rebuild", "reason": "Why"}))
END = ("correction-end", "", "{}")


def day(number, measured=None, irradiation=5.0):
    """Without measured heat, it is withdrawn."""
    body = {"measured_kwh_m2": measured, "area_m2": 100, "h100_kwh_m2": irradiation}
    return "day", f"2025-05-0{number} a", WITHDRAWN if measured is None else compact(body)


def seal(number, digest):
    body = compact({"date": f"2025-05-0{number}", "digest": digest}) if digest else WITHDRAWN
    return "seal", str(number), body


def chain(*records):
    entries = []
    head = ORIGIN
    for number, (kind, key, body) in enumerate(records, 1):
        head = link(head, kind, key, body)
        entries.append(Entry(number, kind, key, body, head))
    return entries


def check(entries, heads=()):
    return verify.ChainCheck(entries, heads).result()


THREE = chain(day(1, 2.0), day(2, 3.0), day(3, 4.0))


def test_an_intact_chain_is_counted():
    note = ("note", "1", "{}")
    entries = chain(day(1, 2.0), day(2, 3.0), note, note, day(1, 2.5), day(2), day(3, 1.0))
    found = check(entries)
    assert (found["intact"], found["entries"], found["head"]) == (True, 7, entries[-1].hash)
    assert (found["records"], found["corrections"]) == ({"day": 2, "note": 1}, 2)


@pytest.mark.parametrize(
    ("entries", "problem"),
    [
        (THREE[1:], "Entries are missing or out of order after number 0."),
        (THREE[::2], "Entries are missing or out of order after number 1."),
        ([THREE[0]._replace(body="{}"), *THREE[1:]], "Entry 1 (day 2025-05-01 a) has been edited."),
    ],
)
def test_a_changed_chain(entries, problem):
    assert (check(entries)["intact"], check(entries)["problems"]) == (False, [problem])


def test_a_known_head_must_be_in_the_chain():
    head = THREE[-1].hash[:12]
    assert check(THREE, [head, THREE[0].hash])["intact"]
    assert check(THREE[:-1], [head])["problems"] == [
        f"The head {head} is not in this chain: the record was rewritten or cut short."
    ]


def test_corrections_are_listed_from_the_earliest_known_head():
    entries = chain(day(1, 2.0), REASON, day(1, 3.0), END, REASON, day(1, 4.0), END)

    def listed(*numbers):
        heads = [entries[number - 1].hash for number in numbers]
        return [each["entry"] for each in check(entries, heads)["later_corrections"]]

    assert (listed(), listed(2), listed(7, 4), listed(7)) == ([2, 5], [5], [5], [])


def tracked(*records, **period):
    tracker = corrections.Tracker(**period)
    for entry in chain(*records):
        tracker.take(entry)
    return tracker.found()


def test_a_correction_says_what_it_moved():
    (found,) = tracked(day(1, 2.0), day(3, 2.0), REASON, day(3, 2.5, 4.0), day(1), day(2, 1.0), END)
    assert corrections.sentence(ENGLISH, found) == (
        "On 2025-06-01, by `rebuild`: 3 days, 2025-05-01 to 2025-05-03. Measured heat moved by "
        "-50 kWh (-0.50 kWh/m²), and irradiation by -1.00 kWh/m². Reason: “Why”"
    )


def test_a_change_of_readings_without_a_reason_is_listed():
    (found,) = tracked(seal(1, "a"), seal(2, "a"), seal(1, "b"), seal(2, None), seal(2, "b"))
    assert corrections.sentence(ENGLISH, found) == (
        "Entry 3: the readings of 2 days. Measured heat moved by +0 kWh (+0.00 kWh/m²), and "
        "irradiation by +0.00 kWh/m². No reason was recorded."
    )


@pytest.mark.parametrize(
    ("later", "moved_kwh"),
    [
        pytest.param([day(2, 1.0)], [], id="a new day"),
        pytest.param([REASON, day(1, 2.0), END], [], id="only findings changed"),
        pytest.param([REASON, day(1, 2.0, 6.0), END], [0], id="only the light changed"),
        pytest.param([day(1, 3.0), day(2, 1.0), day(1, 5.0)], [100, 200], id="two unstated"),
        pytest.param([REASON, day(1, 3.0), END, day(1, 5.0)], [100, 200], id="after the end"),
        pytest.param([REASON, day(1), END, day(1, 2.5)], [50], id="taken out and back in"),
        pytest.param([REASON, day(1), END, REASON, day(1, 2.5)], [-200, 250], id="by another"),
        pytest.param([("day", "2025-05-01 a", "[]")], [], id="not an entry of ours"),
    ],
)
def test_what_counts_as_a_correction(later, moved_kwh):
    assert [each["measured_kwh"] for each in tracked(day(1, 2.0), *later)] == moved_kwh


def test_only_the_days_of_the_period_count():
    before = [record for n in (1, 2, 3) for record in (day(n, 1.0), seal(n, "a"))]
    after = [record for n in (1, 2, 3) for record in (day(n, 2.0), seal(n, "b"))]
    (found,) = tracked(*before, REASON, *after, first="2025-05-02", last="2025-05-02")
    assert (found["days"], found["days_of_intervals"], found["measured_kwh"]) == (1, 1, 100)


def read_bundle(path):
    with bundle_reading.opened(path) as bundle:
        return bundle.check.result()


def check_bundle(folder, lines):
    (folder / "bundle").write_text("\n".join(lines), encoding="utf-16")
    return read_bundle(folder / "bundle")


HEADER = compact({"format": "sunwitness-bundle-1", "head": THREE[-1].hash})
LINES = [compact(entry._asdict()) for entry in THREE]


@pytest.mark.parametrize(
    ("lines", "problems"),
    [
        (LINES, []),
        (["", "{}", *LINES], ["Line 3 is not an entry."]),
        ([*LINES, compact(THREE[0]._asdict() | {"body": 1})], ["Line 5 is not an entry."]),
        (LINES[:-1], ["The bundle does not end at the head that its first line states."]),
    ],
)
def test_a_bundle(tmp_path, lines, problems):
    assert check_bundle(tmp_path, [HEADER, *lines])["problems"] == problems


@pytest.mark.parametrize(("digits", "code"), [(11, 2), (12, 0)])
def test_a_head_takes_twelve_digits(tmp_path, digits, code):
    (tmp_path / "bundle").write_text("\n".join([HEADER, *LINES]))
    assert support.cli("verify", tmp_path / "bundle", "--head", THREE[0].hash[:digits]).code == code


def test_reading_stops_at_fifty_problems(tmp_path):
    found = check_bundle(tmp_path, [HEADER, *["?"] * 50, *LINES])
    assert (len(found["problems"]), found["entries"]) == (50, 0)


@pytest.mark.parametrize("header", ["", "hello", "[]", HEADER.replace("bundle-1", "bundle-9")])
def test_another_file_is_no_bundle(tmp_path, header):
    with pytest.raises(InputError, match="not a bundle"):
        check_bundle(tmp_path, [header])


@pytest.fixture
def database(tmp_path):
    """It has the second and the third day of 1970, each with one interval and its seal."""
    with Database(tmp_path, "plant", create=True) as opened:
        opened.db.execute("INSERT INTO layouts VALUES (1, ?, ?)", ("[[], []]", ""))
        for number in (1, 2):
            put_interval(opened, number * DAY_S)
            opened.seals.put(f"day {number}", number * DAY_S, (number + 1) * DAY_S)
        yield opened


def put_interval(database, start, data=b"readings"):
    database.db.execute(
        "INSERT OR REPLACE INTO intervals VALUES ('a', ?, 300, 1, ?)", (start, data)
    )


def problems(database):
    return verify.check_database(database, []).result()["problems"]


def test_a_written_bundle_is_intact(database, tmp_path):
    with open(tmp_path / "bundle", "w") as file:
        bundle_writing.write_light(database, "plant", file)
    found = read_bundle(tmp_path / "bundle")
    assert found == verify.check_database(database, []).result()
    header = json.loads((tmp_path / "bundle").read_text().splitlines()[0])
    assert (found["intact"], header["plant"], header["entries"]) == (True, "plant", 2)


@pytest.mark.parametrize(
    ("starts", "expected"),
    [
        ([DAY_S], ["The stored intervals of day 1 are not the ones in the chain."]),
        ([DAY_S - 300], ["Intervals before day 1 are stored, but not in the chain."]),
        ([3 * DAY_S, 3 * DAY_S + 26 * 3600 - 300], []),
        (
            [3 * DAY_S, 3 * DAY_S + 26 * 3600],
            ["The intervals of the last days are stored, but not in the chain."],
        ),
    ],
)
def test_intervals_must_be_sealed_but_for_the_open_day(database, starts, expected):
    for start in starts:
        put_interval(database, start, b"other readings")
    assert problems(database) == expected


@pytest.mark.parametrize(
    ("removed_days", "expired_days", "missed"), [(1, 0, [1]), (1, 1, []), (2, 1, [2]), (2, 2, [])]
)
def test_only_expiry_may_remove_intervals(database, removed_days, expired_days, missed):
    database.intervals.remove(0, (1 + removed_days) * DAY_S)
    database.seals.set_expired_before((1 + expired_days) * DAY_S)
    assert problems(database) == [f"The stored intervals of day {n} were removed." for n in missed]


def test_expiry_does_not_excuse_an_edit(database):
    put_interval(database, DAY_S, b"other readings")
    database.seals.set_expired_before(2 * DAY_S)
    assert problems(database) == ["The stored intervals of day 1 are not the ones in the chain."]


def supersede(database, number):
    start = number * DAY_S
    row = Row("a", start, 300, Layout((), ""), b"earlier readings")
    database.superseded.keep(start, start + DAY_S, [row], overwritten=True)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ("SELECT 1", []),
        ("DELETE FROM superseded", ["The superseded intervals of a in entry 3 were removed."]),
        (
            "UPDATE superseded SET data = x'00'",
            ["The superseded intervals of a in entry 3 are not the ones in the chain."],
        ),
        (
            "INSERT INTO superseded SELECT 'b', digest, until, data FROM superseded",
            ["Superseded intervals of b are stored, but not in the chain."],
        ),
    ],
)
def test_superseded_rows_must_be_the_ones_in_the_chain(database, change, expected):
    supersede(database, 1)
    database.db.execute(change)
    assert problems(database) == expected


def test_superseded_rows_expire_with_the_intervals_of_their_time(database):
    supersede(database, 1)
    supersede(database, 2)
    database.db.execute("DELETE FROM superseded")
    database.seals.set_expired_before(2 * DAY_S)
    assert problems(database) == ["The superseded intervals of a in entry 4 were removed."]


@pytest.mark.parametrize(
    ("stored", "expected"),
    [
        (day(1, 2.0)[2], []),
        ("{}", ["The stored day 2025-05-01 a is not the one in the chain."]),
        (None, ["The day 2025-05-01 a is in the chain, but was removed."]),
    ],
)
def test_a_stored_day_must_be_the_one_in_the_chain(database, stored, expected):
    database.chain.append(*day(1, 2.0))
    if stored:
        query = "INSERT INTO days (array, date, record) VALUES ('a', '2025-05-01', ?)"
        database.db.execute(query, (stored,))
    assert problems(database) == expected


def test_a_stored_baseline_must_be_in_the_chain(database):
    database.db.execute("INSERT INTO baselines VALUES ('a', 1, '{}')")
    (problem,) = problems(database)
    assert problem.startswith("The stored baseline")


@pytest.mark.parametrize(("kind", "key"), [("timeline", ""), ("description", "abc")])
def test_a_copy_of_the_plants_description_must_be_the_one_in_the_chain(database, kind, key):
    database.chain.append(kind, key, "[1]")
    assert problems(database) == []
    database.put(f"{kind} {key}".strip(), [1])
    assert problems(database) == []
    database.put(f"{kind} {key}".strip(), [2])
    assert problems(database) == [f"The stored {kind} of the plant is not the one in the chain."]
