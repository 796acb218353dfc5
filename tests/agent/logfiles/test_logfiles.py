"""Every form of a file must give the samples of the clean one."""

import codecs
import datetime as dt
import gzip
import math
import random
import tracemalloc
import zipfile
from zoneinfo import ZoneInfo

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agent.config.plant import load
from agent.errors import InputError
from agent.logfiles.samples import Reading
from iomodel import Sun
from tests import support

pytestmark = pytest.mark.usefixtures("either_way")

VIENNA = ZoneInfo("Europe/Vienna")
NAMES = ["Zeit", "Einstrahlung [W/m²]", "Außen °C", "T in", "T out", "Flow m³/h"]
UNITS = {"irradiance": "W/m²", "t_ambient": "°C", "t_in": "°C", "t_out": "°C", "flow": "m³/h"}
SPRING = 1490400000  # a day before the clocks go forward
AUTUMN = 1509148800  # a day before they go back
MAY = 1493596800  # 1 May 2017


def make_site(folder, settings='timezone = "Europe/Vienna"', names=NAMES, time_column='"Zeit"'):
    sensors = (
        f'{s} = {{ source = "log", column = "{n}", unit = "{u}" }}'
        for (s, u), n in zip(UNITS.items(), names[1:])
    )
    head = (
        support.GRAZ.read_text().split("[sources.log]")[0]
        + f'[sources.log]\ntype = "csv"\n{settings}\n'
    )
    if time_column:
        head += f"time_column = {time_column}\n"
    array = '[arrays.a]\ncollector = "ht35"\nfluid = "water"\narea_m2 = 500\n'
    array += "tilt_deg = 30\nazimuth_deg = 180\n"
    return support.site_from(head + array + "[arrays.a.sensors]\n" + "\n".join(sensors), folder)


def truth(start=MAY, step_s=300, count=576):
    sun = Sun(47.05, 15.44)
    dice = random.Random(1)
    rows = []
    for t in range(start, start + count * step_s, step_s):
        g = max(0.0, 1200 * sun.vector(t + step_s // 2)[2])
        rows.append((t, [round(v + dice.random(), 2) for v in (g, -3, 50, 50 + g / 40, g / 200)]))
    return rows


def iso(t):
    return dt.datetime.fromtimestamp(t, dt.UTC).isoformat()


def local(form):
    return lambda t: dt.datetime.fromtimestamp(t, VIENNA).strftime(form)


def lines_of(rows, stamp=iso, delimiter=",", number=str, names=NAMES):
    return [delimiter.join(names)] + [
        delimiter.join([stamp(t), *map(number, values)]) for t, values in rows
    ]


def listed(samples):
    return [(t, list(values)) for t, values in samples]


def read(site, *contents, encoding="utf-8"):
    paths = [site.config.with_name(f"log{n}.csv") for n in range(len(contents))]
    for path, content in zip(paths, contents):
        path.write_bytes(
            content if isinstance(content, bytes) else "\n".join([*content, ""]).encode(encoding)
        )
    site.reading = Reading(load(site.config), paths)
    return site.reading.consume(listed)


@pytest.fixture
def site(tmp_path):
    return make_site(tmp_path)


def comma(value):
    return str(value).replace(".", ",")


def up_to_24(t):
    if local("%R")(t) == "00:00":
        return local("%F 24:00")(t - 1)
    return local("%F %R")(t)


CLEAN = truth()
LINES = lines_of(CLEAN)
TEXT = "\r\n".join(LINES)
FORMS = {
    "clean": LINES,
    "utf-8 with mark": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
    "utf-16 without mark": TEXT.encode("utf-16-le"),
    "windows-1252": TEXT.encode("cp1252"),
    "dos code page": TEXT.encode("cp850"),
    "old mac line ends": "\r".join(LINES).encode(),
    "gzip": gzip.compress(TEXT.encode("cp1252")),
    "semicolons": lines_of(CLEAN, delimiter=";"),
    "tabs and decimal commas": lines_of(CLEAN, delimiter="\t", number=comma),
    "three decimals after a comma": lines_of(
        CLEAN, delimiter=";", number=lambda v: comma(f"{v:.3f}")
    ),
    "quoted decimal commas": lines_of(CLEAN, number=lambda v: f'"{comma(v)}"'),
    "thousands marks": lines_of(
        CLEAN, delimiter=";", number=lambda v: f"{v:,}".translate({44: 46, 46: 44})
    ),
    "spaces": lines_of(CLEAN, delimiter=" , "),
    "titles": ["sep=,", "Plant 7; export of 2017-05-03, 12:00", ",,,", "", *LINES],
    "unit and tag rows": [
        LINES[0],
        ",W/m²,°C,°C,°C,m³/h",
        "time,B1,TT140,TT141,TT142,FT1",
        *LINES[1:],
    ],
    "toa5": [
        '"TOA5","Site","CR1000","1","Std.32","CPU:x.CR1","5","Min5"',
        ",".join(f'"{n}"' for n in NAMES),
        '"TS","W/m^2","C","C","C",""',
        '"","Avg","Avg","Avg","Avg","Avg"',
        *lines_of(CLEAN, local('"%Y-%m-%d %H:%M:%S"'))[1:],
    ],
    "trailing separators": [LINES[0], *(line + "," for line in LINES[1:]), ",,,,,,", ""],
    "other case and spacing": [
        " ZEIT,einstrahlung (W/m2), AUSSEN °C ,t_in,Tout,flow  m3/h",
        *LINES[1:],
    ],
    "german": lines_of(CLEAN, local("%d.%m.%Y %H:%M"), ";", comma),
    "two-digit years": lines_of(CLEAN, local("%d.%m.%y %H:%M:%S")),
    "us": lines_of(CLEAN, local("%-m/%-d/%Y %-I:%M:%S %p")),
    "day first with slashes": lines_of(CLEAN, local("%d/%m/%Y %H:%M")),
    "month names": lines_of(CLEAN, local("%d-%b-%Y %H:%M")),
    "compact": lines_of(CLEAN, local("%Y%m%d%H%M")),
    "midnight as a bare date": lines_of(
        CLEAN, lambda t: local("%d.%m.%Y %H:%M")(t).removesuffix(" 00:00")
    ),
    "midnight as 24:00": lines_of(CLEAN, up_to_24),
    "offsets": lines_of(CLEAN, local("%Y-%m-%dT%H:%M:%S.000%z")),
    "z": lines_of(CLEAN, lambda t: iso(t)[:19] + "Z"),
    "epoch": lines_of(CLEAN, str),
    "epoch milliseconds": lines_of(CLEAN, lambda t: f"{t}000"),
    "excel days": lines_of(CLEAN, lambda t: comma(f"{(t + 7200) / 86400 + 25569:.7f}"), ";", comma),
    "newest first": lines_of(CLEAN[::-1]),
    "a block out of place": lines_of(CLEAN[:100] + CLEAN[300:] + CLEAN[100:320]),
    "repeated header": LINES[:200] + LINES[:1] + LINES[200:],
    "repeated header, reordered": LINES[:200]
    + [",".join(line.split(",")[::-1]) for line in LINES[:1] + LINES[200:]],
    "zeros after a power cut": [*LINES[:200], "\0" * 99 + LINES[200], *LINES[201:]],
}


@pytest.mark.parametrize("form", FORMS)
def test_form(site, form):
    assert read(site, FORMS[form]) == CLEAN
    assert list(site.reading.flaws.lines()) == []


@pytest.mark.parametrize("time_column", ['["Datum", "Zeit"]', None])
def test_separate_date_and_time_named_or_found(tmp_path, time_column):
    lines = lines_of(CLEAN, local("%d.%m.%Y;%H:%M"), ";", names=["Datum", *NAMES])
    assert read(make_site(tmp_path, time_column=time_column), lines) == CLEAN


def test_a_cyrillic_header(tmp_path):
    names = ["Zeit", "Излучение", "Воздух", "Вход", "Выход", "Расход"]
    assert (
        read(make_site(tmp_path, names=names), lines_of(CLEAN, names=names), encoding="cp1251")
        == CLEAN
    )


@pytest.mark.parametrize("way", [1, -1], ids=["forward", "newest first"])
@pytest.mark.parametrize("step_s", [300, 3600])
@pytest.mark.parametrize("start", [SPRING, AUTUMN])
def test_local_time_across_the_clock_changes(site, start, step_s, way):
    rows = truth(start, step_s)
    assert read(site, lines_of(rows[::way], local("%d.%m.%Y %H:%M"))) == rows


@pytest.mark.parametrize("step_s", [1, 60, 900, 3600])
@pytest.mark.parametrize("end", [False, True])
def test_steps_stamped_at_either_end(tmp_path, step_s, end):
    rows = truth(step_s=step_s)
    must_be_stated = end and step_s < 900  # with longer steps, the sun tells
    site = make_site(tmp_path, 'stamp = "end"' if must_be_stated else "")
    shift_s = step_s if end else 0
    assert read(site, lines_of(rows, lambda t: iso(t + shift_s))) == rows


def test_overlapping_files_in_any_order_and_as_a_folder(site):
    parts = [
        lines_of(CLEAN[400:]),
        FORMS["german"][:1] + FORMS["german"][150:450],
        lines_of(CLEAN[:200]),
    ]
    assert read(site, *parts) == CLEAN
    assert site.reading.repeated_rows == 100
    assert Reading(load(site.config), [site.config.parent]).consume(listed) == CLEAN


def test_xlsx(site, tmp_path):
    book = openpyxl.Workbook()
    for sheet, rows in ((book.active, CLEAN[:300]), (book.create_sheet(), CLEAN[300:])):
        for row in (["Export"], [], NAMES):
            sheet.append(row)
        for t, values in rows:
            sheet.append([dt.datetime.fromtimestamp(t, VIENNA).replace(tzinfo=None), *values])
    book.save(tmp_path / "book.xlsx")
    assert read(site, (tmp_path / "book.xlsx").read_bytes()) == CLEAN


def test_two_sources_side_by_side(site):
    text = site.config.read_text().replace(
        't_ambient = { source = "log"', 't_ambient = { source = "air"'
    )
    site.config.write_text(text + '\n[sources.air]\ntype = "csv"')
    air = ["when,Außen °C", *(f"{iso(t)},{values[1]}" for t, values in CLEAN)]
    assert read(site, [LINES[0].replace("Außen", "x"), *LINES[1:]], air) == CLEAN


def test_torn_lines_are_counted_with_their_numbers(site):
    lines = list(LINES)
    lines[10] = lines[10][:35]
    lines[20] = lines[20][:40] + lines[21]
    lines[30] = lines[30].replace("2017", "2071")
    lines[40] = "x" + lines[40][9:]
    assert read(site, lines) == [row for n, row in enumerate(CLEAN, 1) if n not in (10, 20, 30, 40)]
    result = site.call("replay", site.config.with_name("log0.csv"))
    assert all(words in result.err for words in ("lines 11, 21", "line 31", "line 41"))
    assert "4 skipped" in result.out


def test_codes_and_text_are_unknown_but_a_real_888_8_is_kept(site):
    cells = [
        ["880", "1", "2", "3", "4"],
        ["888.8", "-88.8", "888.8", "---", "-9999"],
        ["5", "1", "2", "oops", "4"],
        ["999.9", "1", "2", "3", "4"],
    ]
    rows = [
        values
        for _, values in read(site, lines_of([(MAY + 60 * n, row) for n, row in enumerate(cells)]))
    ]
    assert rows[1] == pytest.approx([888.8, -math.inf, -math.inf, math.nan, -math.inf], nan_ok=True)
    assert (math.isnan(rows[2][3]), rows[3][0]) == (True, -math.inf)
    assert "no number for t_out (line 4)" in next(site.reading.flaws.lines())


@pytest.mark.parametrize(
    ("settings", "content", "words"),
    [
        ("", FORMS["german"], "Set timezone in [sources.log]"),
        ('timezone = "UTC"', FORMS["day first with slashes"][:99], "date_order"),
        (
            'timezone = "Europe/Vienna"',
            lines_of(truth(SPRING), lambda t: iso(t)[:19]),
            "ignores summer time",
        ),
        ("", [LINES[0], f'{iso(MAY)},"1,234",1,2,3,4'], "decimal"),
        (
            "",
            [LINES[0].replace("T out", "T outlet"), *LINES[1:]],
            "no column 'T out'. Did you mean 'T outlet'?",
        ),
        ("", [LINES[0] + ",T in", *LINES[1:]], "2 columns are called"),
        ("", lines_of(truth(step_s=86400)), "24.0 hours apart"),
        ("", lines_of(CLEAN, lambda t: "noon"), "is not a date"),
        ("", LINES[:1], "no rows"),
        ("", b"", "empty"),
        ("", random.Random(1).randbytes(9999), "log0.csv"),
        ("", FORMS["gzip"][:-99], "cut short"),
        ("", [LINES[0], "9" * 10**6], "log0.csv:2: this line is over"),
        ("", gzip.compress(TEXT.encode() + b"\n" * 10**8), "unpacks to far more"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_refusals_name_the_cause(tmp_path, settings, content, words):
    with pytest.raises(InputError) as refusal:
        read(make_site(tmp_path, settings), content)
    assert words in str(refusal.value)


def test_the_settings_decide(tmp_path):
    lines = lines_of(
        CLEAN[:99], lambda t: dt.datetime.fromtimestamp(t + 3600, dt.UTC).strftime("%m/%d/%Y %R")
    )
    assert (
        read(make_site(tmp_path, 'date_order = "month-first"\ntimezone = "+01:00"'), lines)
        == CLEAN[:99]
    )


def test_an_oversized_workbook_is_refused_unopened(site, tmp_path):
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * 10**8)
    assert "unpacks to far more" in site.call("replay", tmp_path / "big.xlsx").err


@pytest.mark.parametrize("way", [1, -1])
def test_memory_does_not_grow_with_the_file(site, tmp_path, monkeypatch, way):
    # With small pieces, a short file already fills all buffers.
    monkeypatch.setattr("agent.logfiles.containers._PIECE_SIZE", 1 << 14)
    monkeypatch.setattr("agent.logfiles.blocks.BLOCK_ROWS", 250)
    peaks = []
    for count in (2000, 6000):
        (tmp_path / "log.csv").write_text("\n".join(lines_of(truth(step_s=60, count=count)[::way])))
        plant = load(site.config)
        tracemalloc.start()
        assert (
            Reading(plant, [tmp_path / "log.csv"]).consume(lambda rows: sum(1 for _ in rows))
            == count
        )
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


@settings(max_examples=300)
@given(
    st.sampled_from(["clean", "german", "us", "toa5", "utf-16", "excel days", "gzip"]),
    st.lists(
        st.tuples(
            st.integers(0, 1500),
            st.integers(0, 40),
            st.one_of(
                st.binary(max_size=6), st.text('09:-./,;"\n\t TZ+e', max_size=8).map(str.encode)
            ),
        ),
        max_size=5,
    ),
)
def test_a_damaged_file_is_read_in_order_or_refused_by_name(site, form, edits):
    content = FORMS[form]
    data = bytearray(
        content[:4000] if isinstance(content, bytes) else "\n".join(content[:60]).encode()
    )
    for at, length, new in edits:
        data[at : at + length] = new
    try:
        times = [t for t, _ in read(site, bytes(data))]
    except InputError as refusal:
        assert "log0.csv" in str(refusal)
    else:
        assert times == sorted(set(times))


@given(
    st.lists(st.integers(0, len(CLEAN) - 1), min_size=1, max_size=4),
    st.randoms(use_true_random=False),
)
def test_any_cutting_into_files_gives_the_same(site, cuts, dice):
    edges = [0, *sorted(cuts), len(CLEAN)]
    parts = [
        lines_of(CLEAN[max(0, a - 3) : b][:: dice.choice([1, -1])])
        for a, b in zip(edges, edges[1:])
    ]
    dice.shuffle(parts)
    assert read(site, *parts) == CLEAN
