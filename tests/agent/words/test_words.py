"""The catalogue, and what operators read in the terminal and in alerts."""

import datetime as dt
import re
import string

import pytest
from babel import dates, numbers
from hypothesis import given
from hypothesis import strategies as st

from agent import cli
from agent.config.plant import load
from agent.outputs import alert_texts, digest
from agent.outputs.causes import Causes
from agent.record.opening import open_to_read
from agent.record.record import Record
from agent.views import alarms as alarm_views
from agent.words import alarms, names
from agent.words.language import LOCALE, words_in
from agent.words.recognising import recognise
from iomodel import channels, findings, ports
from iomodel.alarms import AlarmBook
from iomodel.kinds import KINDS
from tests import catalogue, daemon, graz, plants, support

FIGURES = {
    "sunny_h": 3.5, "apart": 0.12, "night_h": 2.5, "days": 3, "loss": 0.07, "row": 2, "apart_k": 9,
    "yield_cost": 0.015, "ua_w_k": 61.5, "peak_c": 150, "pressure_bar": -0.2, "limit_bar": 1.2,
    "value": -1.5e-07, "unchanged_h": 4, "top": 12.5, "excess_k": 9, "gap_h": 4, "unwatched": 0.3,
    "sensors": "t_in, flow", "minutes": 60,
}  # fmt: skip


def forms(text):
    return text if isinstance(text, tuple | list) else [text]


def fixed_parts(text):
    figures = {(name, form) for _, name, form, _ in string.Formatter().parse(text) if name}
    return figures, set(re.findall("`.*?`", text))


def flaws(wanted, translated):
    found = []
    for message in filter(lambda each: each.id, wanted):
        own = translated.get(forms(message.id)[0])
        if not own or own.fuzzy or not all(forms(own.string)):
            found.append(("missing", message.id))
        elif list(map(fixed_parts, forms(own.string))) != list(map(fixed_parts, forms(message.id))):
            found.append(("figures differ", message.id))
    return found


@pytest.fixture(scope="module")
def in_the_code():
    return catalogue.in_the_code()


@pytest.mark.parametrize("language", catalogue.LANGUAGES)
def test_every_sentence_is_translated_with_its_figures(in_the_code, language):
    translated = catalogue.read(LOCALE / f"{language}.po")
    assert flaws(in_the_code, translated) == [], "run `make words`, and translate"
    assert {m.id for m in catalogue.read(catalogue.TEMPLATE)} == {m.id for m in in_the_code}
    assert len(translated) == len(in_the_code) > 600
    translated["The plant is well."].string = ""
    translated["Outlet of row {n}"].string = "Reihe {m}"
    assert [flaw for flaw, _ in flaws(in_the_code, translated)] == ["missing", "figures differ"]


@given(
    st.sampled_from(catalogue.LANGUAGES),
    st.integers(-(10**9), 10**9).filter(bool),
    st.datetimes(dt.datetime(1971, 1, 1)),
)
def test_numbers_and_dates_are_written_as_in_unicodes_locale_data(language, tenths, when):
    say = words_in(language)
    iso = when.isoformat()
    assert say.figure(tenths / 10, ",.1f") == numbers.format_decimal(
        tenths / 10, "#,##0.0", language
    )
    assert say.figure(tenths % 300 / 100, ".0%") == numbers.format_percent(
        tenths % 300 / 100, locale=language
    )
    assert say.figure(iso, "date") == dates.format_date(
        when, {"de": "medium", "da": "short"}[language], language
    )
    assert say.figure(iso, "clock") == dates.format_time(when, "short", locale=language)
    assert say.figure(iso, "month") == dates.format_skeleton("yMMMM", when, locale=language)


def test_every_finding_kind_and_sensor_has_its_words():
    keys = list(findings.SENTENCES)
    assert sorted(keys) == sorted(alarms.SENTENCES)
    assert alarms.TITLES.keys() | alarms.CHECKS.keys() <= set(keys)
    assert alarms.KIND_TITLES.keys() == alarms.KIND_CHECKS.keys() == KINDS.keys()
    assert names.SENSORS.keys() == {*channels.SENSORS, *ports.SENSORS, "all"}


@pytest.mark.parametrize("key", alarms.SENTENCES)
def test_an_alarm_stored_without_its_key_reads_the_same(key):
    book = AlarmBook("south")
    plant = load(support.GRAZ)
    book.report("sensor_fault", 0, f"{key} withdraw", FIGURES, "t_rows_2")
    alarm = book.get("sensor_fault", "t_rows_2")
    earlier = {k: v for k, v in alarm.items() if k != "finding"} | {"evidence": {}}
    new, old = (alarm_views.shown(plant, each, 0) for each in (alarm, earlier))
    assert recognise(alarm["message"])[0] == [key, "withdraw"]
    assert (old["text"], old["title"], old["message"]) == (
        new["text"],
        new["title"],
        alarm["message"],
    )
    assert "_" not in new["text"]


def test_a_sentence_of_a_programs_own_rule_passes_through():
    book = AlarmBook("south")
    book.report("no_flow", 0, "night shift {says} so", {}, advice="Ask them.")
    shown = alarm_views.shown(load(support.GRAZ), book.get("no_flow"), 0)
    assert (shown["message"], shown["text"], shown["advice"]) == ("night shift {says} so",) * 2 + (
        "Ask them.",
    )


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    return plants.three_faults(tmp_path_factory.mktemp("words"))


@pytest.mark.parametrize(
    ("language", "pump", "stuck", "money"),
    [
        (
            "en",
            "The pump is not running",
            "“Outlet of row 3” has shown exactly 76.85 °C for 4 days",
            "2,220 kWh, worth 100 EUR",
        ),
        (
            "de",
            "Die Pumpe läuft nicht",
            "„Austritt von Reihe 3“ hat 4 Tage lang genau 76,85 °C",
            "2.220 kWh im Wert von 100 EUR",
        ),
        (
            "da",
            "Pumpen kører ikke",
            "»Udløb fra række 3« har vist præcis 76,85 °C i 4 dage",
            "2.220 kWh til en værdi af 100 EUR",
        ),
    ],
)
@pytest.mark.slow
def test_status_and_alarms_speak_the_language_and_json_keeps_its_own(
    faulty, language, pump, stuck, money
):
    site = plants.in_language(faulty, language)
    for command in ("status", "alarms"):
        text = " ".join(site.ok(command).replace(plants.NAME, "").split())
        assert all(words in text for words in (pump, stuck, money))
        assert re.findall(r"\w+_\w+|degC", text) == []
    by_kind = {alarm["kind"]: alarm for alarm in site.json("alarms")}
    assert by_kind["no_flow"]["title"] == pump
    assert by_kind["no_flow"]["lost_money"] == pytest.approx(2.220 * 45, abs=0.1)
    assert re.fullmatch(
        r"t_rows_3 has read exactly 76.85 for 8\d hours.", by_kind["sensor_fault"]["message"]
    )
    qualities = {each["sensor"]: each["quality"] for each in site.json("status")["sensors"]}
    assert [qualities[key] for key in ("t_rows_3", "pressure", "t_in")] == ["frozen", "alarm", "ok"]


def test_the_plant_file_sets_names_and_that_asks_for_no_rebuild(faulty):
    site = plants.in_language(faulty, "da")
    graz.edit(site, "[arrays.field]\n", '[arrays.field]\nname = "Sydmarken"\n')
    graz.edit(site, 'column = "t_rows_3"', 'column = "t_rows_3", name = "Ved {hegnet}"')
    assert site.json("status")["notes"] == []
    assert all(
        words in site.ok("status")
        for words in ("Sydmarken  Ved {hegnet}", "»Ved {hegnet}« har en fejl")
    )


def test_an_alert_links_to_its_page_and_the_digest_sums_up(faulty):
    site = plants.in_language(faulty, "de")
    more = (
        daemon.alerts("json://localhost", 'digest = "weekly"')
        + '[web]\nurl = "https://solar.example.org/"\n'
    )
    site.config.write_text(site.config.read_text() + more)
    plant = load(site.config)
    with Record(plant, open_to_read(plant, site.state)) as record:
        pump = next(alarm for alarm in record.alarms() if alarm["kind"] == "no_flow")
        table = plant.outputs["mail"]
        monday = plant.calendar.span("2025-05-12", None)[0]
        alert = alert_texts.raised(plant, [alarm_views.of_event(plant, pump, monday)])
        account = {"digest": "2025-05-05"}
        (summary,) = digest.due(record, Causes(plant), table, monday + 8 * 3600, account)
        week = record.days(None, "2025-05-05", "2025-05-11")
    link = f"https://solar.example.org/alarms/{pump['id']}"
    kwh = 400 * sum(d["measured_kwh_m2"] for d in week)
    assert alert["title"].endswith(": Alarm: Die Pumpe läuft nicht")
    assert alert["body"].endswith(link)
    assert "1. Prüfen Sie die Pumpe" in alert["body"] and "sunwitness" not in alert["body"]
    assert summary["title"].endswith("Zusammenfassung für 05.05.2025 bis 11.05.2025")
    assert summary["body"].startswith(f"Die Kollektoren lieferten {kwh / 1000:.3f} kWh")
    assert all(
        words in summary["body"] for words in ("Jetzt offen: 2 Alarme und 2 Warnungen.", link)
    )
    graz.edit(site, "https://solar.example.org/", "javascript:alert(1)")
    assert "web.url" in site.call("status").err


def test_help_groups_every_command_and_cuts_no_summary():
    text = support.cli("--help").out
    assert "..." not in text.partition("Options:")[2]
    for task, commands in cli.TASKS.items():
        lines = text.partition(f"{task}:\n")[2].partition("\n\n")[0].splitlines()
        assert [line.split(None, 1) for line in lines] == [[n, s] for n, (_, s) in commands.items()]
    assert {support.cli(name, "--help").code for name in cli.COMMANDS} == {0}
