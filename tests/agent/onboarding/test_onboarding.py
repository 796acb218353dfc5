"""`init`, `check` with data, and filling gaps, as a new user meets them."""

import csv
import io
import math
import sys

import pytest

from agent.config.plant import load, parse
from tests import exports, support

GRAZ = support.GRAZ.read_text()


def init(monkeypatch, folder, answers, *arguments):
    monkeypatch.setattr(sys, "stdin", io.StringIO(answers.replace("|", "\n")))
    site = support.Site(folder / "plant.toml", folder / "state")
    return site, site.call("init", *arguments)


def test_init_from_graz_leads_to_a_replay(monkeypatch, tmp_path):
    answers = "Graz|north|47.047|15,436|Europe/Vienna|515.66||30||4|3.1|2.272|"
    answers += "||0.745|0.93|2.067|0.009|7.313|0.9||||90 %|May|2017-05-01|"
    site, result = init(monkeypatch, tmp_path, answers, "--full", "--from", support.GRAZ_MAY)
    assert (result.code, "Give a number" in result.err) == (0, True)
    ours, theirs = (
        {(p.sensor, p.spec.column, p.spec.unit) for p in load(c).points}
        for c in (site.config, support.GRAZ)
    )
    assert ours >= theirs
    assert site.config.read_text().count("GUESS") >= len(ours)
    assert site.json("check", support.GRAZ_MAY)["findings"] == []
    site.ok("replay", support.GRAZ_MAY)
    assert {day["verdict"] for day in site.json("days")} <= {"ok", "no_sun", "no_data", "open"}
    settled = site.json("guarantee")
    assert (settled["share_of_model"], settled["from"]) == (0.9, "2017-05-01")
    assert init(monkeypatch, tmp_path, "")[1].code == 2


@pytest.mark.parametrize(
    ("more", "decision"), [("", "band"), ("|", "band"), ("|value", "value"), ("|yes|l", "lenient")]
)
def test_init_asks_for_the_decision_rule_after_all_else(monkeypatch, tmp_path, more, decision):
    answers = "47|15|Europe/Vienna|516|30||data-sheet|||0.745||2.067||||water||90|2017-05-01|3"
    site, result = init(monkeypatch, tmp_path, answers + more, "--from", support.GRAZ_MAY)
    terms = load(site.config).file.guarantee
    assert (terms.share, terms.tolerance, terms.decision) == (0.9, 0.03, decision)
    assert "already has a safety factor" in result.err


def test_init_from_condat_finds_its_tracker(monkeypatch, tmp_path, condat_file):
    answers = "Condat|45.125|1.232|Europe/Paris|4212|||44|22|5.8|2.591||old|0.812|2.936|0.009|10200|0.975||30"
    site, _ = init(monkeypatch, tmp_path, answers, "--full", "--from", condat_file)
    assert load(site.config).arrays[0].mounting.tracks
    assert site.json("check", condat_file)["findings"] == []
    offered = [
        line
        for line in site.config.read_text().splitlines()
        if "(TT240.2)" in line or "SS175" in line
    ]
    assert [line.split(" =")[0] for line in offered] == [
        "irradiance",
        "# irradiance_check",
        "# t_sink",
    ]


def test_ten_questions_lead_to_a_first_verdict_but_not_to_a_guarantee(monkeypatch, tmp_path):
    answers = "47.047|15.436|Europe/Vienna|515.66|30|||||Graz|"
    site, result = init(monkeypatch, tmp_path, answers, "--from", support.GRAZ_MAY)
    assert result.err.count(": ") - result.err.count("Facing: ") - 2 == 10, result.err
    assert "Left unused" in result.out and "'rd_ghi' runs from" in result.out
    site.ok("replay", support.GRAZ_MAY)
    assert [day["verdict"] for day in site.json("days")].count("ok") > 20
    assert "a guess" in site.ok("check")
    site.config.write_text(
        site.config.read_text() + "[guarantee]\nstart = 2017-05-01\nshare = 0.9\n"
    )
    assert "cannot rest on a guess" in site.call("guarantee").err


@pytest.mark.parametrize(
    "names",
    [
        "I_Koll in W pro m2,T_AU,T_RL_Koll,T_VL_Koll,Vpkt in l pro min",
        "Globalstrahlung,Außentemperatur,Kollektorrücklauf,Kollektorvorlauf,Volumenstrom",
        "Solindstråling,Udetemperatur,Returtemperatur,Fremløbstemperatur,Flow solfanger",
        "AI3,AI7,AI1,AI2,AI9",
    ],
)
def test_init_knows_other_languages_and_judges_by_values(monkeypatch, tmp_path, names):
    rows = exports.wide(exports.real_days("2017-05-26", 3, 600))["log.csv"][1:]
    (tmp_path / "log.csv").write_text("\n".join([f"Zeit,{names}", *rows]), encoding="utf-8")
    _, result = init(monkeypatch, tmp_path, "", "--from", tmp_path / "log.csv")
    assert all(f"{s} is {n!r}" in result.out for s, n in zip(exports.SENSORS, names.split(",")))


def test_init_says_what_a_controllers_log_lacks(monkeypatch, tmp_path):
    header = "Datum & Uhrzeit\tTemperatur Sensor 1 [ °C]\tTemperatur Sensor 2 [ °C]\tDurchfluss V40 [ l/h]"
    rows = [f"19.08.2017 10:{n:02}\t{40 + n},5\t888,8\t0\t" for n in range(60)]
    (tmp_path / "log.csv").write_text("\r\n".join([header, *rows]), encoding="latin-1")
    site, result = init(monkeypatch, tmp_path, "", "--from", tmp_path / "log.csv")
    assert all(words in result.out for words in ("lacks irradiance", "lacks flow", "TODO"))
    assert "'latitude' is missing" in site.call("check").err


def test_init_for_a_live_plant_with_an_aperture_data_sheet(monkeypatch, tmp_path):
    answers = 'The "Bad"|48|11|Europe/Berlin|100||35|||ap|2.5|2.25|old|0.8|4|0.02|6|0.9|water|'
    site, _ = init(monkeypatch, tmp_path, answers, "--full")
    c = load(site.config).arrays[0].collector
    assert (c.eta0_b * (0.85 + 0.15 * c.kd), c.a1, c.a2, c.a5) == pytest.approx(
        (0.72, 3.6, 0.018, 5400)
    )
    assert c.iam.beam(0, 0, math.cos(math.radians(50))) == pytest.approx(0.9)


@pytest.fixture(scope="module")
def fortnight(tmp_path_factory):
    return support.cut(
        support.GRAZ_MAY, tmp_path_factory.mktemp("log") / "log.csv", "2017-05-18", "2017-06"
    )


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({'"te_amb", unit = "K"': '"te_amb", unit = "degC"'}, 'unit = "K"'),
        ({'"te_in", unit = "K"': '"te_in", unit = "degC"'}, 'unit = "K"'),
        ({'"m3/s"': '"m3/h"'}, "Check its unit"),
        ({'"rd_gti", unit = "W/m2"': '"rd_gti", unit = "kW/m2"'}, "unit is probably wrong"),
        ({'"te_in"': '"x"', '"te_out"': '"te_in"', '"x"': '"te_out"'}, "swapped"),
        ({'timezone = "UTC"': 'timezone = "Europe/Vienna"'}, "time zone"),
        ({'timezone = "UTC"': 'timezone = "+01:00"'}, "time zone"),
        ({"= 15.436": "= -15.436"}, "wrong sign"),
        ({"azimuth_deg = 180": "azimuth_deg = 0"}, "face about azimuth 1"),
        ({"azimuth_deg = 180": "azimuth_deg = 135"}, "face about azimuth 1"),
        ({"tilt_deg = 30": "tilt_deg = 45"}, "tilt_deg: On clear days"),
        ({"tilt_deg = 30": "tilt_deg = 15"}, "tilt_deg: On clear days"),
        ({"tilt_deg = 30": "tilt_deg = 60"}, "tilt_deg: On clear days"),
        ({"[plant]": '[web]\nhost = "0.0.0.0"\n[plant]'}, "needs web.password"),
        ({"area_m2 = 515.66": "area_m2 = 250"}, "optical limit"),
        ({'"rd_gti"': '"rd_ghi"'}, "horizontal"),
    ],
)
def test_check_catches_the_mistake(tmp_path, fortnight, changes, words):
    text = GRAZ
    for old, new in changes.items():
        text = text.replace(old, new)
    result = support.site_from(text, tmp_path).call("check", fortnight)
    assert (result.code, words in " ".join(result.out.split())) == (2, True), result.out


@pytest.mark.parametrize("trouble", ["dull", "blanks", "frozen"])
def test_check_does_not_say_that_it_fits_when_it_cannot_tell(tmp_path, trouble):
    rows = exports.real_days("2017-05-24" if trouble == "dull" else "2017-05-26", 1, 600)
    if trouble == "frozen":
        rows[80:] = [(t, rows[80][1]) for t, _ in rows[80:]]
    if trouble == "blanks":
        rows = [(t, [*v[:3], "" if n > 60 else v[3], v[4]]) for n, (t, v) in enumerate(rows)]
    site, files = exports.site_with(tmp_path, exports.clean, rows)
    said = " ".join(site.call("check", *files).out.split())
    words = {
        "dull": "could not be checked",
        "blanks": "sensors.t_out: Readings",
        "frozen": "repeats",
    }
    assert words[trouble] in said and "fits the data" not in said and "time zone" not in said


@pytest.mark.parametrize("month", ["01", "03", "06", "10", "12"])
def test_check_has_nothing_against_the_right_configuration(tmp_path, month):
    log = support.cut(support.GRAZ_YEAR, tmp_path / "log.csv", f"2017-{month}", f"2017-{month}-20")
    assert support.Site(support.GRAZ, tmp_path).json("check", log)["valid"]
    assert not (tmp_path / "sunwitness.db").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_configuration_as_windows_saves_it(tmp_path, encoding):
    text = (
        GRAZ.replace('"W/m2"', '"W/m²"')
        .replace('"K"', '"°F"')
        .replace('"m3/s"', '"gpm"')
        .replace("eta0_b", "eta0")
    )
    (tmp_path / "p.toml").write_text(
        text.replace("a1 =", "c1 ="), encoding=encoding, newline="\r\n"
    )
    points = {point.sensor: point for point in load(tmp_path / "p.toml").points}
    assert 212 * points["t_in"].factor + points["t_in"].shift == pytest.approx(100)
    assert points["flow"].factor == pytest.approx(3.785411784 * 0.06)


@pytest.mark.parametrize(
    ("old", "new", "hint"),
    [
        ("2.067", "2,067", "decimal point"),
        ('"graz"', "“graz”", "straight"),
        ("= 30", "= 30°", "alone"),
        ('"graz"', "graz", "quotes"),
    ],
)
def test_typing_slips_get_a_hint(old, new, hint):
    with pytest.raises(Exception, match=hint):
        parse(GRAZ.replace(old, new, 1), support.GRAZ)


def test_older_files_fill_their_gaps_and_give_the_days_of_one_pass(tmp_path):
    edges = [
        "",
        "2017-05-03 22:00",
        "2017-05-06 10:02",
        "2017-05-06 13:03",
        "2017-05-08 09:00",
        "2017-05-10",
        "2017-05-12 12:00",
    ]
    pieces = [
        support.cut(support.GRAZ_MAY, tmp_path / f"{n}.csv", *span)
        for n, span in enumerate(zip(edges, edges[1:]))
    ]
    whole, late = (support.Site(support.GRAZ, tmp_path / name) for name in ("whole", "late"))
    whole.ok("replay", *pieces)
    for n in (1, 3, 5):
        late.ok("replay", pieces[n])
    assert late.json("replay", pieces[4], pieces[2])["filled_intervals"] > 400
    late.ok("replay", pieces[0])
    for ours, theirs in zip(late.json("days"), whole.json("days"), strict=True):
        assert ours | {"faults": 0} == pytest.approx(theirs | {"faults": 0}, abs=2e-4)
    head = late.json("verify")["head"]
    assert (late.json("replay", *pieces)["filled_intervals"], late.json("verify")["head"]) == (
        0,
        head,
    )


def test_a_file_refused_halfway_leaves_the_state_as_it_was(tmp_path):
    site = support.Site(support.GRAZ, tmp_path / "state")
    site.ok("replay", support.GRAZ_TWO_DAYS)
    before = site.json("status"), site.json("export", "intervals")
    (tmp_path / "bad.csv").write_text(support.GRAZ_MAY.read_text() + "9" * 10**6)
    assert site.call("replay", tmp_path / "bad.csv").code == 2
    assert (site.json("status"), site.json("export", "intervals")) == before


def test_export_for_a_spreadsheet(tmp_path):
    site = support.site_from(GRAZ.replace("arrays.south", "arrays.1-2"), tmp_path)
    site.ok("replay", support.GRAZ_TWO_DAYS)
    text = site.ok("export", "days", "--spreadsheet", "comma")
    row = next(csv.DictReader(io.StringIO(text.removeprefix("\ufeff")), delimiter=";"))
    assert (text[0], row["array"], row["area_m2"]) == ("\ufeff", "'1-2", "515,66")
    assert (
        support.site_from(GRAZ.replace("arrays.south", 'arrays."=1+1"'), tmp_path)
        .call("check")
        .code
        == 2
    )
