"""The other party works out the same statement and report from a full bundle alone."""

import base64
import json
import random
import shutil
import sqlite3
import zlib

import pytest

from agent.config import description, profiles
from agent.config.plant import load
from agent.database import row_sets
from agent.database.chain import ORIGIN, compact, link
from agent.guarantee import bundle_parts, bundle_plant, bundle_reading
from tests import graz, support
from tests.graz import edit

TEXT = graz.TEXT.replace("[plant]", '[plant]\nheat_price = 0.08\ncurrency = "EUR"')
TEXT = TEXT.replace("[arrays.south]", '[arrays.south]\nname = "Süd"') + graz.SHARE
TEXT += '[web]\npassword = "hidden-word"\n'


def may(first, last):
    return graz.between(graz.rows(), f"2017-05-{first:02}", f"2017-05-{last:02} 24")


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """Twelve days, with a late file, and with five acts after the head that is given."""
    site = graz.site(tmp_path_factory.mktemp("acts"), TEXT, may(1, 3) + may(5, 12))
    site.ok("note", "Before", "--from", "2017-05-02", "--to", "2017-05-02", "--exclude")
    head = site.json("verify")["head"]
    graz.replay(site, may(4, 4))
    graz.replay(site, graz.scaled(may(6, 7), "vf", 0.0), "--replace", "--reason", "Other file")
    edit(site, '"te_amb", unit = "K"', '"te_amb", unit = "K", offset = 3')
    site.ok("rebuild", "--reason", "Calibrated")
    site.ok("note", "Roof works", "--from", "2017-05-09", "--to", "2017-05-09", "--exclude")
    edit(site, "share = 1.0", "share = 0.9")
    site.ok("guarantee", "--adopt", "--reason", "Amendment")
    site.ok("rewind", "--to", "2017-05-12T12:00", "--reason", "Wrong clock")
    return site, head


@pytest.fixture
def site(original, tmp_path):
    site, _ = original
    shutil.copytree(site.config.parent, tmp_path / "plant")
    return support.Site(tmp_path / "plant/plant.toml", tmp_path / "plant/state")


@pytest.fixture(scope="module")
def exported(original):
    site, _ = original
    return site.ok("export", "bundle", "--full")


@pytest.fixture
def lines(exported):
    return [json.loads(line) for line in exported.splitlines()]


def export(site, *options):
    path = site.config.parent.parent / "bundle.jsonl"
    path.write_text(site.ok("export", "bundle", *options))
    return path


def write(folder, lines):
    path = folder / "bundle.jsonl"
    path.write_text("".join(compact(line) + "\n" for line in lines))
    return path


def hashed_again(lines):
    head = ORIGIN
    for line in lines[1:]:
        if "hash" in line:
            head = link(head, line["kind"], line["key"], line["body"])
            line["hash"] = head
    lines[0]["head"] = head
    return lines


def first_of(lines, name):
    """The first part of that name, or else the first entry of that kind."""
    return next(line for key in ("part", "kind") for line in lines if line.get(key) == name)


def ok(*arguments):
    result = support.cli(*arguments)
    assert result.code == 0, result.err
    return result.out


def statement(bundle, *options):
    return json.loads(ok("guarantee", "--bundle", bundle, "--json", *options))


def assert_same(site, *period):
    bundle = export(site, "--full")
    assert statement(bundle) == site.json("guarantee")
    ours = bundle.with_name("ours.html")
    theirs = bundle.with_name("theirs.html")
    site.ok("report", "-o", ours, *period)
    ok("report", "--bundle", bundle, "-o", theirs, *period)
    assert theirs.read_text() == ours.read_text()
    return bundle


@pytest.mark.parametrize("language", ["en", "de"])
def test_the_statement_and_the_report_are_the_records(site, language):
    edit(site, "[plant]", f'[plant]\nlanguage = "{language}"')
    assert site.json("alarms", "--all")
    site.ok("ack", site.json("alarms", "--all")[0]["id"])
    bundle = assert_same(site)
    assert len(statement(bundle)["bridge"]) == 6
    assert ok("guarantee", "--bundle", bundle) == site.ok("guarantee")
    earlier = ("--year", "2017", "--to", "2017-05-08")
    assert statement(bundle, *earlier) == site.json("guarantee", *earlier)


def test_a_renamed_array_and_an_unsettled_edit_come_out_the_same(site):
    edit(site, "arrays.south", "arrays.roof")
    edit(site, "tilt_deg = 30", "tilt_deg = 31")
    assert statement(assert_same(site))["notes"]


def test_an_ended_contract_still_settles_its_year(site):
    edit(site, "[guarantee]\nstart = 2017-05-01\nshare = 0.9", "")
    site.ok("guarantee", "--adopt", "--reason", "Sold")
    bundle = export(site, "--full")
    assert statement(bundle, "--year", "2017") == site.json("guarantee", "--year", "2017")


def test_only_the_intervals_that_a_contract_rests_on_are_exported(tmp_path):
    text = graz.TEXT + graz.SHARE.replace("05-01", "07-05")
    july = graz.rows("2017-07-03 22", "2017-07-08 22")
    site = graz.site(tmp_path / "plant", text, may(1, 6), july)
    bundle = assert_same(site, "--from", "2017-05-04")
    assert ok("verify", bundle).startswith("Intact")
    result = support.cli("report", "--bundle", bundle, "--from", "2017-05-03")
    assert result.code == 2
    assert "has the intervals from 2017-05-04 on" in result.err


@pytest.mark.parametrize(
    "change",
    [
        "UPDATE intervals SET data = x'00' WHERE start = 1494237600",
        "UPDATE intervals SET seconds = 1e9 WHERE start = 1494237600",
        "DELETE FROM intervals WHERE start BETWEEN 1494194400 AND 1494280799",
        "UPDATE superseded SET data = x'00'",
        "DELETE FROM superseded",
    ],
)
def test_a_damaged_record_gives_the_same_statement(site, change):
    with sqlite3.connect(site.state / "sunwitness.db") as db:
        db.execute(change)
    bundle = assert_same(site)
    assert "record has this damage too" in support.cli("guarantee", "--bundle", bundle).err
    assert support.cli("verify", bundle).code == 1


def test_the_light_bundle_is_the_chain_and_gives_no_statement(site, lines):
    bundle = export(site)
    header, *entries = map(json.loads, bundle.read_text().splitlines())
    assert list(header) == ["format", "plant", "entries", "head"]
    assert entries == [line for line in lines if "hash" in line]
    for command in ("guarantee", "report"):
        result = support.cli(command, "--bundle", bundle)
        assert result.code == 2
        assert "lacks the intervals" in result.err


@pytest.mark.parametrize("options", [["--adopt", "--reason", "No"], ["--close", "--year", "2017"]])
def test_a_bundle_is_only_read(lines, tmp_path, options):
    result = support.cli("guarantee", "--bundle", write(tmp_path, lines), *options)
    assert result.code == 2
    assert "only read" in result.err


def test_a_draft_stays_out_of_the_bundle(site):
    in_force = site.json("guarantee")
    edit(site, "share = 0.9", "share = 0.5")
    assert statement(export(site, "--full")) == in_force


def test_the_header_bears_on_no_figure(lines, tmp_path):
    before = statement(write(tmp_path, lines))
    configuration = lines[0]["configuration"]
    configuration["arrays"]["south"]["area_m2"] = 300
    configuration["plant"] |= {"latitude": 10, "timezone": "Asia/Tokyo"}
    after = statement(write(tmp_path, lines))
    assert "has been edited" in after["notes"][0]
    assert after | {"notes": []} == before | {"notes": []}


def change_a_row(part):
    first, *others = row_sets.unpack(part["array"], base64.b64decode(part["rows"]))
    packed = row_sets.pack([first._replace(data=first.data[::-1]), *others])
    part["rows"] = base64.b64encode(packed).decode()


def with_curves(text):
    packed = base64.b64encode(zlib.compress(text)).decode()
    return lambda lines: first_of(lines, "curves").update(curves=packed)


def with_source_key(**keys):
    return lambda lines: lines[0]["configuration"]["sources"]["log"].update(keys)


def give_a_contract_sources(lines):
    entry = first_of(lines, "contract")
    entry["body"] = compact(json.loads(entry["body"]) | {"description": {"sources": {}}})
    hashed_again(lines)


def withhold_intervals(lines):
    lines.remove(first_of(lines, "intervals"))
    lines[-1]["parts"] -= 1


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda lines: first_of(lines, "day").update(body="{}"), "has been edited"),
        (lambda lines: change_a_row(first_of(lines, "intervals")), "not the ones in the chain"),
        (lambda lines: change_a_row(first_of(lines, "superseded")), "superseded intervals"),
        (withhold_intervals, "were removed"),
        (lambda lines: lines.remove(first_of(lines, "alarm")), "lines are missing"),
        (lambda lines: lines.pop(), "cut short"),
        (with_curves(b'{"fields":["power_w"]}\n'), "no packed curves"),
        (with_curves(b'{"fields":[]}\n' + bytes(17 << 20)), "no packed curves"),
        (lambda lines: lines[0]["configuration"].update(guarantee={}), "not have 'guarantee'"),
        (lambda lines: lines[0]["configuration"].update(web={}), "not have 'web'"),
        (with_source_key(profile="mine"), "not have 'sources.log.profile'"),
        (with_source_key(password={"file": "mine"}), "not have 'sources.log.password'"),
        (give_a_contract_sources, "a contract has sources"),
    ],
)
def test_a_changed_bundle_is_refused(lines, tmp_path, change, cause):
    change(lines)
    bundle = write(tmp_path, lines)
    for command in (["guarantee"], ["report", "-o", tmp_path / "report.html"]):
        result = support.cli(*command, "--bundle", bundle)
        assert result.code in (1, 2)
        assert cause in result.err
        assert not result.out


@pytest.mark.parametrize(
    ("module", "limit"),
    [
        (bundle_reading, "MAX_FILE_BYTES"),
        (bundle_reading, "MAX_CHAIN_CHARACTERS"),
        (bundle_parts, "MAX_ROWS_BYTES"),
        (bundle_parts, "MAX_DAY_BYTES"),
    ],
)
def test_a_bundle_may_be_too_large(lines, tmp_path, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 10_000)
    assert "the limit of" in support.cli("guarantee", "--bundle", write(tmp_path, lines)).err


def test_the_bundle_has_no_secret(exported):
    assert "hidden-word" not in exported


@pytest.mark.parametrize("path", sorted(support.GRAZ.parent.glob("*.toml")), ids=lambda p: p.stem)
def test_the_headers_plant_is_described_alike_and_needs_no_profile(path, monkeypatch):
    plant = load(path)
    header = json.loads(compact(bundle_plant.to_header(plant)))
    monkeypatch.delattr(profiles, "load")
    theirs = bundle_plant.from_header(header, None, path)
    assert description.describe(theirs) == description.describe(plant)
    assert not {"host", "device", "url", "path"} & set().union(*header["sources"].values())


MARKUP = "<script>\x1b[2J"
NONSENSE = [None, True, -1, 0, 1e308, 10**30, float("nan"), "", MARKUP, "\ud800", [], [[]], {}]


def spoil(rng, value):
    """Replace or remove one value, at any depth."""
    if not value or not isinstance(value, dict | list) or rng.random() < 0.1:
        return rng.choice(NONSENSE)
    key = rng.choice(list(value) if isinstance(value, dict) else range(len(value)))
    if rng.random() < 0.15:
        del value[key]
    else:
        value[key] = spoil(rng, value[key])
    return value


def spoil_a_line(rng, lines):
    """Each kind of line is as likely as any other. The chain is hashed again."""
    by_kind = {}
    for number, line in enumerate(lines):
        by_kind.setdefault((line.get("part"), line.get("kind")), []).append(number)
    number = rng.choice(rng.choice(list(by_kind.values())))
    line = lines[number]
    if "body" in line and rng.random() < 0.1:
        line["key"] = rng.choice(["", "-1", "9" * 30, MARKUP])
    elif "body" in line:
        line["body"] = compact(spoil(rng, json.loads(line["body"])))
    hashed_again(lines)
    if "body" not in line:
        lines[number] = spoil(rng, line)


@pytest.mark.parametrize("seed", range(18))
def test_nonsense_gives_a_result_or_a_clean_error(lines, tmp_path, seed):
    spoil_a_line(random.Random(seed), lines)
    bundle = write(tmp_path, lines)
    report = tmp_path / "report.html"
    commands = [
        ["guarantee", "--bundle", bundle],
        ["report", "--bundle", bundle, "-o", report],
        ["verify", bundle, "--head", lines[1]["hash"]],
    ]
    result = support.cli(*commands[seed % len(commands)])
    assert result.code == 0 or "Error: " in result.err
    assert not report.exists() or "<script>" not in report.read_text()


def test_a_strangers_words_steer_neither_browser_nor_terminal(lines, tmp_path):
    configuration = lines[0]["configuration"]
    configuration["plant"] |= {"name": MARKUP, "address": MARKUP, "currency": MARKUP}
    note = first_of(lines, "note")
    note["body"] = compact(json.loads(note["body"]) | {"text": MARKUP})
    bundle = write(tmp_path, hashed_again(lines))
    ok("report", "--bundle", bundle, "-o", tmp_path / "report.html")
    assert "<script>" not in (tmp_path / "report.html").read_text()
    # Outside a terminal, click would strip the whole sequence by itself.
    assert ok("guarantee", "--bundle", bundle).count("<script> [2J") >= 3


def test_a_head_gives_the_later_steps_of_the_statements_bridge(original, site):
    _, head = original
    earlier, *later = site.json("guarantee")["bridge"]
    found = site.json("verify", "--head", head)
    assert [{key: step[key] for key in earlier} for step in found["bridge"]] == later
    assert {step["year"] for step in found["bridge"]} == {2017}
    assert found["bridge"][0]["before"]["ratio"] == earlier["ratio"]
    assert found["later_corrections"]
    bundle = export(site, "--full")
    assert json.loads(ok("verify", bundle, "--head", head, "--json")) == found
    said = ok("verify", bundle, "--head", head)
    assert "Contract year 2017" in said
    assert said.count("After it, the guarantee is") == len(later)
    assert site.json("verify", "--head", found["head"])["bridge"] == []


def test_a_light_bundle_only_lists_the_acts(original, site):
    _, head = original
    bundle = export(site)
    steps = json.loads(ok("verify", bundle, "--head", head, "--json"))["bridge"]
    assert [step["entry"] for step in steps] == [
        step["entry"] for step in site.json("verify", "--head", head)["bridge"]
    ]
    assert {step["ratio"] for step in steps} == {None}
    said = ok("verify", bundle, "--head", head)
    assert "Roof works" in said
    assert "lacks the intervals" in said


def test_a_year_that_was_closed_before_the_head_has_no_steps(tmp_path):
    text = graz.TEXT + graz.SHARE.replace("2017-05-01", "2016-05-05")
    site = graz.site(tmp_path / "plant", text, may(1, 8))
    while_open = site.json("verify")["head"]
    site.ok("guarantee", "--close", "--year", "2016")
    once_closed = site.json("verify")["head"]
    site.ok("note", "Works", "--from", "2017-05-04", "--to", "2017-05-05", "--exclude")

    def years(head):
        return [step["year"] for step in site.json("verify", "--head", head)["bridge"]]

    assert years(while_open) == [2016, 2017]
    assert years(once_closed) == [2017]
    bundle = export(site, "--full")
    assert statement(bundle, "--year", "2016") == site.json("guarantee", "--year", "2016")
