"""The pages in a real browser, and the routes as programs and other sites see them."""

import contextlib
import json
import os
import socket

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By

from agent.config.connections import Web
from agent.config.plant import load
from agent.web.server import WebServer
from tests import daemon, logs, servers, support
from tests.support import fetch, until

NAME = "<script>document.title='x'</script> \"Süd\" & <img src=x onerror=alert(1)> {{7*7}}"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Ten days under a guarantee; the pump has been dead for the last two."""
    folder = tmp_path_factory.mktemp("web")
    text = logs.file_configuration().replace('"Simulated plant"', json.dumps(NAME))
    text += "[guarantee]\nstart = 2025-05-01\nshare = 0.95\n" + daemon.mqtt(
        1, 'username = "u"\npassword = "hidden-word"'
    )
    site = support.site_from(text, folder)
    site.ok(
        "replay",
        "--no-publish",
        logs.write(
            folder / "log.csv", 10, lambda p, day: setattr(p.condition, "pump_works", day < 8)
        ),
    )
    return site


@contextlib.contextmanager
def serving(site, **settings):
    with WebServer(load(site.config), site.state, Web(port=0, **settings)) as server:
        yield server.url


@pytest.fixture(scope="module")
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = servers.program("chromium")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking "
    flags += "disable-component-update"
    for flag in flags.split() + ["disable-sync"] + ["no-sandbox"] * (os.geteuid() == 0):
        options.add_argument("--" + flag)
    with webdriver.Chrome(
        options, webdriver.ChromeService(servers.program("chromedriver"))
    ) as driver:
        yield driver


def look(browser, width, picture):
    """Checks that hold for every page. Set SCREENSHOTS to a folder to keep pictures."""
    size = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    assert NAME in browser.find_element(By.TAG_NAME, "body").text
    assert browser.find_elements(By.CSS_SELECTOR, "script, img") == []
    assert browser.execute_script("return document.documentElement.scrollWidth") <= width
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []
    assert "hidden-word" not in browser.page_source
    if folder := os.environ.get("SCREENSHOTS"):
        size["height"] = browser.execute_script("return document.body.scrollHeight")
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
        browser.save_screenshot(f"{folder}/{picture}-{width}.png")


@pytest.mark.parametrize("width", [360, 1280])
def test_pages_and_report(site, browser, width, tmp_path):
    with serving(site) as url:
        browser.get(url)
        look(browser, width, "overview")
        assert "no_flow" in browser.find_element(By.TAG_NAME, "body").text.splitlines()[0]
        assert len(browser.find_elements(By.CSS_SELECTOR, "figure > svg .mark.fault")) == 4
        browser.find_element(By.CSS_SELECTOR, ".month a.low").click()
        until(lambda: "2025-05-09: too low" in browser.page_source)
        look(browser, width, "day")
        browser.get(url + "alarms")
        look(browser, width, "alarms")
    site.ok("report", "--month", "2025-05", "-o", tmp_path / "report.html")
    browser.get((tmp_path / "report.html").as_uri())
    look(browser, width, "report")
    text = browser.find_element(By.TAG_NAME, "body").text
    assert all(
        words in text
        for words in ("missed so far", "Outages", "Power check", site.json("verify")["head"])
    )


def test_a_note_is_written_on_the_page_and_stays_text(site, browser):
    with serving(site) as url:
        browser.get(url + "journal")
        browser.find_element(By.NAME, "text").send_keys("Gläser <img src=x> gereinigt")
        browser.find_element(By.TAG_NAME, "button").click()
        until(lambda: "Note 1" in browser.page_source)
        look(browser, 360, "journal")
        assert support.fetch(url, "/journal", "POST", "text=No token")[0] == 403
    assert [note["text"] for note in site.json("notes")] == ["Gläser <img src=x> gereinigt"]


def test_the_acknowledge_button(site, browser):
    with serving(site) as url:
        browser.get(url)
        browser.find_element(By.TAG_NAME, "button").click()
        until(lambda: "acknowledged 2025" in browser.page_source)
    assert site.json("alarms")[0]["state"] == "acknowledged"


def test_routes_give_what_the_commands_give(site):
    with serving(site) as url:
        for command in ("status", "days", "alarms", "guarantee"):
            assert json.loads(fetch(url, f"/api/{command}")[1]) == site.json(command)
        assert len(json.loads(fetch(url, "/api/intervals/field/2025-05-02")[1])) == 288
        codes = {
            "/health": 200,
            "/?year=x": 400,
            "/?year=1999": 200,
            "/?array=%3Cb%3E": 404,
            "/?array=%ff": 200,
            "/day/field/2025-13-01": 400,
            "/day/field/2020-01-01": 404,
            "/api/days?from=0001-01-01": 400,
        }
        assert {path: fetch(url, path)[0] for path in codes} == codes


def test_other_sites_cannot_read_or_change_anything(site):
    form, data = "application/x-www-form-urlencoded", "application/json"
    with serving(site) as url:
        assert fetch(url, "/", Host="rebound.example")[0] == 403
        assert fetch(url, "/alarms/2/ack")[0] == 405
        assert fetch(url, "/alarms/2/ack", "POST", "token=guess", Content_Type=form)[0] == 403
        assert fetch(url, "/api/alarms/2/ack", "POST", "{}", Content_Type="text/plain")[0] == 403
        assert (
            fetch(
                url,
                "/api/alarms/2/ack",
                "POST",
                "{}",
                Content_Type=data,
                Origin="http://other.example",
            )[0]
            == 403
        )
        assert fetch(url, "/api/alarms/2/ack", "POST", "x" * 5000, Content_Type=data)[0] == 413
        assert site.json("alarms")[1]["state"] == "raised"
        assert (
            json.loads(fetch(url, "/api/alarms/2/ack", "POST", "{}", Content_Type=data)[1])["state"]
            == "acknowledged"
        )


def test_a_password_is_needed_beyond_loopback_and_guessing_is_cut_short(site):
    refused = site.call("serve", "--host", "0.0.0.0")
    assert (refused.code, "web.password" in refused.err) == (2, True)
    with serving(site, password="long-enough") as url:
        assert (fetch(url, "/")[0], fetch(url, "/health")[0]) == (401, 200)
        for right in ("Bearer long-enough", "Basic eDpsb25nLWVub3VnaA=="):
            assert fetch(url, "/api/status", Authorization=right)[0] == 200
        codes = [fetch(url, "/", Authorization="Basic ===")[0] for _ in range(25)]
    assert set(codes) == {401, 429}


def test_an_empty_store_has_a_page_and_a_plant_without_contract_a_report(graz_year, tmp_path):
    with serving(support.Site(support.GRAZ, tmp_path)) as url:
        assert ("No data yet" in fetch(url, "/")[1], fetch(url, "/health")[0]) == (True, 503)
    graz_year.ok("report", "-o", tmp_path / "r.html")
    assert "No guarantee applies" in (tmp_path / "r.html").read_text()
    assert graz_year.call("report", "--month", "2019-01").code == 2


def test_the_daemon_serves_live_values_and_samples_on_under_slow_clients(tmp_path):
    def sample_time():
        return json.loads(fetch(f"http://127.0.0.1:{port}", "/api/status")[1])["time"]

    port = support.free_port()
    with (
        daemon.rig(tmp_path, f"[web]\nport = {port}", 0.2) as rig,
        rig.site.process("run"),
        contextlib.ExitStack() as stack,
    ):
        until(lambda: servers.listening(port))
        for _ in range(40):
            stack.enter_context(socket.create_connection(("127.0.0.1", port))).sendall(b"GET / HT")
        first = until(sample_time)
        until(lambda: sample_time() > first)
