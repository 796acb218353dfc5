"""A zip file is read like a folder."""

import gzip
import io
import os
import random
import zipfile

import openpyxl
import pytest

from agent.config.plant import load
from agent.errors import InputError
from agent.sources.folder import FolderSource
from tests import exports, support, tables

JUNK = {
    "__MACOSX/._0.csv": b"\0\5\x16\7",
    ".DS_Store": b"\0\0\0\1Bud1",
    "Thumbs.db": b"\xd0\xcf\x11\xe0",
    "2017/": b"",
    "2017/~$0.xlsx": b"\5admin",
    "plot.png": b"\x89PNG",
    "README.txt": b"Exported by the logger.\nAsk the operator, if in doubt.\n",
    "empty.csv": b"",
}
ROWS = tables.readings(random.Random(1))


def zipped(files, method=zipfile.ZIP_DEFLATED):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def text(rows):
    return "\n".join([tables.HEADER, *tables.lines(rows)]).encode()


def workbook(rows):
    book = openpyxl.Workbook()
    book.active.append(["time", *exports.TAGS])
    for t, values in rows:
        book.active.append([exports.stamp(t), *values])
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


PACKINGS = {
    ".csv": text,
    ".CSV": lambda rows: text(rows).decode().encode("utf-16"),
    ".csv.gz": lambda rows: gzip.compress(text(rows)),
    ".xlsx": workbook,
    ".zip": lambda rows: zipped({"day.csv": text(rows), **JUNK}),
}


def read(folder, data, source=""):
    site = tables.site(folder, source)
    (folder / "logs.zip").write_bytes(data)
    return tables.Read(site, [folder / "logs.zip"])


def test_the_reported_days(tmp_path, monkeypatch):
    site, files = tables.case("zipped-days", tmp_path)
    assert site.json("replay", files / "log.zip")["new_rows"] == 1152
    assert tables.yields(site)["2017-05-26"] == pytest.approx(3.57, abs=0.005)
    assert site.json("check", files / "log.zip")["valid"]
    monkeypatch.setattr("sys.stdin.readline", lambda: "")
    started = support.cli("init", "-c", tmp_path / "new.toml", "--from", files / "log.zip")
    assert "t_in is 'Tin'" in started.out


@pytest.mark.parametrize("seed", range(25))
def test_any_packing_gives_the_same_rows(tmp_path, seed):
    dice = random.Random(seed)
    files = dice.sample(list(JUNK.items()), 4)
    for n in range(0, len(ROWS), 30):
        suffix = dice.choice(list(PACKINGS))
        folder = dice.choice(["", "2017/", "a/b c/", "März\\", "../", "./", "/"])
        files.append((f"{folder}{n}{suffix}", PACKINGS[suffix](ROWS[n : n + 30])))
    dice.shuffle(files)
    method = dice.choice([zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
    found = read(tmp_path, zipped(dict(files), method))
    found.assert_gives(ROWS)
    assert all("left out" in line for line in found.told.splitlines())
    assert sorted(os.listdir(tmp_path)) == ["logs.zip", "plant.toml"]


@pytest.mark.parametrize("seed", range(60))
def test_a_damaged_archive_is_read_right_or_refused_by_name(tmp_path, seed):
    dice = random.Random(seed)
    data = bytearray(
        zipped({"a.zip": zipped({"a.csv": text(ROWS[:9])}), "b.csv": text(ROWS[9:20])})
    )
    data[dice.randrange(4, len(data))] = dice.randrange(256)
    try:
        found = read(tmp_path, data)
    except InputError as refusal:
        assert "logs.zip" in str(refusal)
    else:
        assert found.rows and all(row in ROWS for row in found.rows)


def test_many_archives_in_a_folder_hold_no_file_open(tmp_path):
    site = tables.site(tmp_path)
    for n in range(0, len(ROWS), 4):
        (tmp_path / f"{n}.zip").write_bytes(zipped({"day.csv": text(ROWS[n : n + 4])}))
    (tmp_path / "photos.zip").write_bytes(zipped({"roof.png": b"\x89PNG"}))
    before = len(os.listdir("/dev/fd"))
    found = tables.Read(site, [tmp_path, tmp_path / "0.zip"])
    found.assert_gives(ROWS)
    assert found.reading.repeated_rows == 0
    assert len(os.listdir("/dev/fd")) <= before


@pytest.mark.parametrize("pattern", ["log*.zip", "day*.csv"])
def test_a_source_may_name_the_archive_or_its_files(tmp_path, pattern):
    read(tmp_path, zipped({"day1.csv": text(ROWS)}), f'files = "{pattern}"').assert_gives(ROWS)


def test_a_watched_folder_reads_an_archive(tmp_path):
    site = tables.site(tmp_path, 'path = "."\npattern = "*.zip"')
    site.config.write_text(site.config.read_text().replace('"csv"', '"folder"'))
    (tmp_path / "logs.zip").write_bytes(zipped({"day.csv": text(ROWS), **JUNK}))
    source = FolderSource(load(site.config), "log")
    source.poll()
    source.poll()
    t, values = ROWS[-1]
    assert [source.value(i, t) for i in range(5)] == values


def with_password():
    data = bytearray(zipped({"a.csv": text(ROWS)}))
    flags_at = data.index(b"PK\1\2") + 8
    data[flags_at] |= 1
    return data


def nested(depth):
    return zipped({"a.zip": nested(depth - 1)} if depth > 1 else {"a.csv": text(ROWS)})


REFUSED = {
    "file is in this archive": lambda: zipped({}),
    "logs.zip: this zip file or workbook is damaged": lambda: nested(1)[:-30],
    "logs.zip/a.csv: this file has a password": with_password,
    "packed in an unusual way": lambda: zipped({"a.csv": text(ROWS)}, zipfile.ZIP_BZIP2),
    "more than 3 archives": lambda: nested(4),
    "unpacks to far more": lambda: zipped({"a.csv": b"\n" * (17 << 20)}),
    "more than 5 files": lambda: zipped({f"{n}.csv": text(ROWS) for n in range(6)}),
    "logs.zip/b.csv:1: there is no column": lambda: zipped(
        {"b.csv": b"time,x\n2017-05-01 10:00,1"}
    ),
}


@pytest.mark.parametrize("words", REFUSED)
def test_refusals_name_the_cause(tmp_path, monkeypatch, words):
    monkeypatch.setattr("agent.logfiles.finding.MAX_FILES", 5)
    with pytest.raises(InputError, match=words):
        read(tmp_path, REFUSED[words]())


def test_archives_inside_are_limited_together(tmp_path, monkeypatch):
    monkeypatch.setattr("agent.logfiles.archives.MAX_HELD_BYTES", len(nested(1)) + 1)
    read(tmp_path, nested(2)).assert_gives(ROWS)
    with pytest.raises(InputError, match="it holds zip files"):
        read(tmp_path, zipped({"a.zip": nested(1), "b.zip": nested(1)}))
