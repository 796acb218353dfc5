import pytest

from tests import support


@pytest.fixture
def site(tmp_path):
    """The Graz May file, whose flow meter dies on the 2nd, replayed to the 3rd."""
    header, *rows = support.GRAZ_MAY.read_text().splitlines()
    rows = [f"{r[:19]};0;{r.split(';', 2)[2]}" if r >= "2017-05-02" else r for r in rows[:9000]]
    (tmp_path / "all.csv").write_text("\n".join([header, *rows]))
    site = support.Site(support.GRAZ, tmp_path)
    site.ok("replay", support.cut(tmp_path / "all.csv", tmp_path / "part.csv", "", "2017-05-03"))
    return site


def test_acknowledging_and_silencing_survive_a_restart(site):
    (alarm,) = site.json("alarms")
    assert (alarm["kind"], alarm["state"]) == ("flow_meter", "raised")
    assert site.json("status")["state"] == "alarm"
    assert site.json("ack", alarm["id"])[0]["acknowledged_at"] == "2017-05-03T01:59:00+02:00"
    assert "silenced until 2017-05-04 01:59" in site.ok("silence", alarm["id"], "--for", "1d")
    site.ok("replay", site.state / "all.csv")
    (later,) = site.json("alarms")
    assert (later["id"], later["state"]) == (alarm["id"], "acknowledged")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["ack", 99], "no alarm with the number 99"),
        (["ack"], "--all"),
        (["silence", 1], "--until"),
        (["silence", 1, "--for", "soon"], "12h"),
        (["silence", 1, "--until", "2016-01-01"], "after 2017-05-03"),
    ],
)
def test_mistakes(site, arguments, words):
    result = site.call(*arguments)
    assert (result.code, words in result.err) == (2, True)
