"""The manual's examples, links and tables, against the product."""

import io
import re
import shlex
import shutil
import sys
import tomllib

import apprise
import pytest

from agent.words.alarms import KIND_TITLES
from iomodel import limits
from tests import support
from tests.support import ROOT

PAGES = [ROOT / "README.md", ROOT / "hardware/README.md", *sorted((ROOT / "docs").glob("*.md"))]


def manual(name):
    return (ROOT / "docs" / f"{name}.md").read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_examples_are_toml(page):
    text = page.read_text()
    for target in re.findall(r"\]\(([^)#:]+)[)#]", text):
        assert (page.parent / target).exists(), target
    for block in re.findall(r"```toml\n(.*?)```", text, re.S):
        assert tomllib.loads(block)


def test_the_library_example_runs(capsys):
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs/library.md").read_text(), re.S)[1], {})
    assert len(capsys.readouterr().out.splitlines()) == 2


def test_the_table_of_thresholds_is_that_of_the_code():
    table = re.findall(r"^\| `(\w+)` \| ([\d.]+) \|", manual("thresholds"), re.M)
    assert sorted((name, float(value)) for name, value in table) == [
        (name, getattr(limits.Limits, name)) for name in sorted(limits.names())
    ]


def test_every_kind_of_alarm_is_explained():
    assert set(re.findall(r"<br>`(\w+)`", manual("symptoms"))) == set(KIND_TITLES)


def test_the_walk_from_a_logger_file_works_as_typed(tmp_path, monkeypatch):
    text = manual("first-plant")
    said = {}
    shutil.copy(support.GRAZ_MAY, tmp_path / "log.csv")
    monkeypatch.chdir(tmp_path)
    answers = re.findall(r"^\| [\w ]+ \| `(.*)` \|$", text, re.M)
    monkeypatch.setattr(sys, "stdin", io.StringIO("\n".join(answers) + "\n"))
    for line in re.findall(r"^sunwitness (?!serve)(.*)$", text, re.M):
        result = support.cli(*shlex.split(line))
        assert result.code == 0, (line, result.err)
        said[line] = result.out
    assert "sunwitness.toml is valid, and fits the data." in said["check log.csv"]
    assert ("(-7." in said["days"], said["alarms --all"].count("Data are missing")) == (True, 2)
    assert "--from 2017-05-01 --to 2017-05-30" in said["commission"]
    assert said["status"].startswith("Graz: The plant is well")


def test_the_mail_address_means_what_the_manual_says():
    address = re.search(r"^mailtos://.*$", manual("outputs"), re.M)[0]
    mail = apprise.Apprise.instantiate(address.replace("PASSWORD", "a%26b%2Bc%23d%25"))
    assert (mail.smtp_host, mail.port, mail.secure_mode) == ("mail.example.org", 587, "starttls")
    assert (mail.user, mail.password) == ("solar@example.org", "a&b+c#d%")
    assert [target[1] for target in mail.targets] == ["operator@example.org"]
