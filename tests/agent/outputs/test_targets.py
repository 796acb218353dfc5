"""One target, or one message, never holds up or floods another."""

import threading

import pytest

from agent.config.plant import load
from agent.outputs import dispatcher, sender
from tests import daemon, servers, support
from tests.daemon import alerts
from tests.support import until

PUMP = "The pump is not running"
GOOD = "operator@example.org"
BAD = "gone@example.org"
ALARMS_ONLY = 'min_severity = "alarm"\nremind_h = 0'


def titles(smtp, to):
    return [subject.partition(": ")[2] for subject in smtp.subjects(to)]


def fail_and_mend(rig, smtp, count):
    rig.condition.pump_works = False
    rig.run(14)
    rig.condition.pump_works = True
    rig.run(24, (23, lambda: until(lambda: len(smtp.subjects(GOOD)) >= count)))


@pytest.mark.parametrize("form", [f",{BAD}", f"&cc={BAD}"])
def test_a_refused_recipient_costs_the_other_nothing_and_gets_its_mail_later(form, tmp_path):
    with (
        servers.Smtp() as smtp,
        daemon.rig(tmp_path, alerts(smtp.url + form, ALARMS_ONLY)) as rig,
    ):
        smtp.unknown = {BAD}
        fail_and_mend(rig, smtp, 3)
        expected = [
            f"Alarm: {PUMP}",
            "The monitor needs attention",
            f"All clear, no longer the case: {PUMP}",
        ]
        assert sorted(titles(smtp, GOOD)) == sorted(expected)
        assert BAD in rig.site.json("status")["outputs"][0]["problem"]
        assert f"{BAD}): the service did not take" in rig.site.call("test-alert").out
        smtp.unknown = set()
        rig.run(1, (0.5, lambda: until(lambda: len(smtp.subjects(BAD)) == 3)))
    assert titles(smtp, BAD) == titles(smtp, GOOD)[:-1]
    assert rig.site.json("status")["outputs"][0]["queued"] == 0


def test_a_stalled_service_does_not_delay_another_in_the_same_address(tmp_path):
    with servers.Smtp() as smtp, servers.web_hook() as hook:
        release = threading.Event()
        hook.answer = lambda *_: (release.wait(60) and 200, b"")
        both = f"{hook.url.replace('http', 'json')}/?rto=60 {smtp.url}"
        with daemon.rig(tmp_path, alerts(both, ALARMS_ONLY)) as rig:
            rig.condition.pump_works = False
            rig.run(
                14, (13, lambda: until(lambda: smtp.mails and hook.requests)), (13.5, release.set)
            )
    assert (titles(smtp, GOOD), len(hook.requests)) == ([f"Alarm: {PUMP}"], 1)


@pytest.mark.parametrize(("patience_s", "rejected"), [(3600, 0), (0, 1)])
def test_a_refused_message_lets_later_ones_pass_and_is_given_up_in_the_end(
    patience_s, rejected, tmp_path, monkeypatch
):
    monkeypatch.setattr(sender, "GIVE_UP_S", patience_s)
    with servers.Smtp() as smtp, daemon.rig(tmp_path, alerts(smtp.url, ALARMS_ONLY)) as rig:
        smtp.unwanted = f"Alarm: {PUMP}"
        rig.condition.pump_works = False
        clear = f"All clear, no longer the case: {PUMP}"
        rig.run(
            38,
            (14, lambda: setattr(rig.condition, "pump_works", True)),
            (37, lambda: until(lambda: clear in titles(smtp, GOOD))),
        )
        assert rig.site.json("status")["outputs"][0]["rejected"] == rejected
        smtp.unwanted = None
        rig.run(1)
    assert (titles(smtp, GOOD).count(clear), titles(smtp, GOOD).count(f"Alarm: {PUMP}")) == (
        1,
        1 - rejected,
    )


def test_an_output_that_stays_broken_is_reported_once_through_the_others(tmp_path):
    with servers.Smtp() as smtp, servers.web_hook() as database:
        database.status = 401
        with daemon.rig(tmp_path, alerts(smtp.url) + daemon.influx1(database.url)) as rig:
            rig.run(
                6, (1, lambda: until(lambda: database.requests)), (5, lambda: until(smtp.subjects))
            )
    (mail,) = smtp.mails
    assert "HTTP 401; check the credentials" in mail.get_body(("plain",)).get_content()


@pytest.mark.parametrize(
    "url",
    [
        "ntfy://127.0.0.1/one/two?mode=private",
        "tgram://123456789:abcdefg_hijklmnop/100/200",
        "slack://T1JJ3T3L2/A1BRTD4JD/TIiajkdnlazkcOXrIdevi7FQ/#one/#two",
        "signal://127.0.0.1/+4312345678901/+4312345678902/+4312345678903",
        "matrix://user:word@127.0.0.1/#one/#two",
    ],
)
@pytest.mark.slow
def test_recipients_of_other_services_are_parted_too(url, tmp_path):
    """Nothing is sent here."""
    site = support.site_from(support.GRAZ.read_text() + alerts(url), tmp_path)
    targets = dispatcher.build(load(site.config), "mail").targets().values()
    assert [len(service) for target in targets for service in target.services] == [1, 1]
