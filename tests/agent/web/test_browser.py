"""The pages in Chromium. Set SCREENSHOTS to a folder to keep pictures of them."""

import os
import re
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select

from agent.words.language import LOCALE
from tests import catalogue, plants, servers, support
from tests.plants import serving
from tests.support import until

INTERNAL = re.compile(r"[^\W_]+_\w+|degC|\bm[23]\b|\b(None|nan|null|True|False)\b|[{}`]")
AXE = """
const done = arguments[0];
axe.run({resultTypes: ["violations"], runOnly: ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "best-practice"]})
  .then(r => done(r.violations.map(v => [v.impact, v.id, v.nodes[0].html.slice(0, 200)])));
"""
ALL_TEXT = """
document.querySelectorAll("details").forEach(each => each.open = true);
const labels = [...document.querySelectorAll("[aria-label]")].map(each => each.getAttribute("aria-label"));
const drawn = [...document.querySelectorAll("svg text, svg title")].map(each => each.textContent);
return [document.title, document.body.innerText, ...labels, ...drawn].join("\\n");
"""


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    site = plants.three_faults(tmp_path_factory.mktemp("faulty"))
    site.ok("note", "Gläser gereinigt", "--from", "2025-05-04")
    return site


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    return plants.many_arrays(tmp_path_factory.mktemp("large"))


@pytest.fixture(scope="module")
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = servers.program("chromium")
    flags = [
        "headless",
        "disable-gpu",
        "disable-quic",
        "no-first-run",
        "disable-background-networking",
        "disable-component-update",
        "disable-sync",
    ]
    if os.geteuid() == 0:
        flags.append("no-sandbox")
    for flag in flags:
        options.add_argument("--" + flag)
    with webdriver.Chrome(
        options, webdriver.ChromeService(servers.program("chromedriver"))
    ) as driver:
        yield driver


def resize(browser, width, height=740):
    size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)


def text_of(browser, selector="body"):
    return browser.find_element(By.CSS_SELECTOR, selector).text


def look(browser, url, picture, language):
    """What holds for every page, on a phone and on a desk."""
    browser.get(url)
    browser.execute_script((servers.node_package("axe-core") / "axe.min.js").read_text())
    for width in (360, 1280):
        resize(browser, width)
        if folder := os.environ.get("SCREENSHOTS"):
            resize(browser, width, browser.execute_script("return document.body.scrollHeight"))
            browser.save_screenshot(f"{folder}/{picture}-{language}-{width}.png")
            resize(browser, width)
    text = browser.execute_script(ALL_TEXT).replace(plants.NAME, "")
    for width in (360, 1280):
        resize(browser, width)
        assert browser.execute_script("return document.documentElement.scrollWidth") <= width, (
            picture
        )
        serious = [
            each for each in browser.execute_async_script(AXE) if each[0] in ("serious", "critical")
        ]
        assert serious == [], picture
    assert INTERNAL.findall(text) == [], picture
    assert [sentence for sentence in untranslated(language) if sentence in text] == [], picture
    assert browser.find_element(By.TAG_NAME, "html").get_attribute("lang") == language
    assert browser.find_elements(By.CSS_SELECTOR, "script, img") == []
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []
    assert "hidden-word" not in browser.page_source


def untranslated(language):
    """Pieces of the English sentences, which a page in another language must not have."""
    if language == "en":
        return []
    english = (
        each.id for each in catalogue.read(LOCALE / f"{language}.po") if isinstance(each.id, str)
    )
    pieces = (piece for text in english for piece in re.split(r"{.*?}|`.*?`", text))
    return [piece for piece in pieces if len(piece.split()) >= 3]


@pytest.mark.parametrize("language", ["en", "de", "da"])
def test_every_page_at_both_widths(faulty, large, browser, language, tmp_path):
    site = plants.in_language(faulty, language)
    pump = next(alarm["id"] for alarm in site.json("alarms") if alarm["kind"] == "no_flow")
    pages = {
        "overview": "", "day": "day/field/2025-05-09", "alarms": "alarms", "alarm": f"alarms/{pump}",
        "journal": "journal", "downloads": "downloads", "error": "nowhere",
    }  # fmt: skip
    with serving(site) as url:
        for picture, path in pages.items():
            look(browser, url + path, picture, language)
            assert picture == "error" or plants.NAME in text_of(browser)
    site.ok("report", "--month", "2025-05", "-o", tmp_path / "report.html")
    look(browser, (tmp_path / "report.html").as_uri(), "report", language)
    assert site.json("verify")["head"] in text_of(browser)
    with serving(plants.in_language(large, language)) as url:
        look(browser, url, "large", language)


def test_the_first_screen_of_a_phone_says_how_the_plant_is(browser, tmp_path):
    site = plants.healthy(tmp_path)
    days = site.json("days")
    today, year = (
        sum(d["measured_kwh_m2"] * d["area_m2"] for d in own) for own in (days[-1:], days)
    )
    with serving(site) as url:
        look(browser, url, "healthy", "en")
    resize(browser, 360, 640)
    tiles = browser.find_elements(By.CSS_SELECTOR, ".tiles .large")
    power = site.json("status")["power"][0]["measured_kw"]
    assert text_of(browser, "h1").startswith("✓ The plant is well")
    assert [tile.text for tile in tiles] == [
        f"{power:.0f} kW",
        f"{today:,.0f} kWh",
        *[f"{year:,.0f} kWh"] * 2,
    ]
    assert 100 < power < 300
    assert all(tile.rect["y"] + 2 * tile.rect["height"] < 640 for tile in tiles)


def test_the_gravest_alarm_leads_and_the_counts_agree(faulty, browser):
    counts = "Open now: 2 alarms and 2 warnings."
    with serving(faulty) as url:
        browser.get(url)
        cards = [each.text for each in browser.find_elements(By.CSS_SELECTOR, "section h3")]
        assert text_of(browser, "h1") == "✕ The pump is not running."
        assert [card.split(":")[0] for card in cards] == ["✕ Alarm"] * 2 + ["! Warning"] * 2
        assert counts in text_of(browser, "header")
        assert "Outlet of row 3 76.8 °C ! does not change" in text_of(browser, "details")
        assert len(browser.find_elements(By.CSS_SELECTOR, "figure > svg .mark.fault")) == 2
        browser.find_element(By.CSS_SELECTOR, ".month a.low").click()
        until(lambda: "2025-05-09: too low" in browser.page_source)
        assert all(
            sensor["name"] in browser.page_source for sensor in faulty.json("status")["sensors"]
        )
        browser.get(url + "alarms")
        assert counts in text_of(browser)
    assert counts in faulty.ok("status")


def test_the_weakest_array_is_ranked_first(large, browser):
    with serving(large) as url:
        browser.get(url)
        rows = browser.find_elements(By.CSS_SELECTOR, ".ranking tbody tr")
        assert (len(rows), rows[0].text.splitlines()[0]) == (50, "Field 17")
        rows[0].find_element(By.TAG_NAME, "a").click()
        until(lambda: "Array: Field 17" in browser.page_source)
        look(browser, browser.current_url, "array", "en")


@pytest.mark.parametrize("touch", [False, True], ids=["pointer", "touch"])
def test_values_are_read_off_without_scripts(faulty, browser, touch):
    with serving(faulty) as url:
        browser.get(url + "day/field/2025-05-02")
    resize(browser, 360)
    noon = browser.find_elements(By.CSS_SELECTOR, ".reading")[48]
    assert noon.find_element(By.TAG_NAME, "g").value_of_css_property("display") == "none"
    x, y = browser.execute_script(
        "arguments[0].scrollIntoView({block: 'center'}); const r = arguments[0].getBoundingClientRect();"
        "return [r.x + r.width / 2, r.y + r.height / 2]",
        noon,
    )
    if touch:
        for kind, points in (("touchStart", [{"x": x, "y": y}]), ("touchEnd", [])):
            browser.execute_cdp_cmd(
                "Input.dispatchTouchEvent", {"type": kind, "touchPoints": points}
            )
    else:
        browser.execute_cdp_cmd("Input.dispatchMouseEvent", {"type": "mouseMoved", "x": x, "y": y})
    until(lambda: noon.find_element(By.TAG_NAME, "g").value_of_css_property("display") != "none")
    browser.execute_cdp_cmd("Input.dispatchMouseEvent", {"type": "mouseMoved", "x": 1, "y": 1})
    rows = faulty.json("export", "intervals", "--from", "2025-05-02", "--to", "2025-05-02")
    shown = [each.get_attribute("textContent") for each in noon.find_elements(By.TAG_NAME, "text")]
    assert shown[:2] == ["2025-05-02 12:00", f"{rows[144]['measured_w_m2'] * 0.4:.0f} kW"]


def test_an_operator_acknowledges_silences_and_writes_notes(faulty, browser, tmp_path):
    site = support.Site(faulty.config, shutil.copytree(faulty.state, tmp_path / "state"))

    def send(action, then, **fields):
        form = browser.find_element(By.CSS_SELECTOR, f"form[action$='{action}']")
        for name, words in fields.items():
            form.find_element(By.NAME, name).send_keys(words)
        form.find_element(By.TAG_NAME, "button").click()
        until(lambda: then in browser.page_source)

    with serving(site) as url:
        browser.get(url)
        send("/ack", "It was acknowledged on 2025-05-10")
        browser.get(url + "alarms/1")
        send("/ack", "Søren acknowledged it", name="Søren", comment="<b>Seen</b>")
        Select(browser.find_element(By.NAME, "hours")).select_by_visible_text("3 days")
        send("/silence", "silenced until 2025-05-13")
        send("/note", "A note was added", text="Fühler <img src=x> getauscht")
        assert all(
            words in text_of(browser) for words in ("Søren: <b>Seen</b>", "Fühler <img src=x>")
        )
        browser.get(url + "journal")
        send("/journal", "Note 3", text="Pumpe bestellt")
        assert support.fetch(url, "/journal", "POST", "text=No token")[0] == 403
    states = {alarm["kind"]: alarm["state"] for alarm in site.json("alarms")}
    assert (states["no_flow"], states["sensor_fault"]) == ("acknowledged", "silenced")
    assert [(note["text"], note["alarm"]) for note in site.json("notes")][1:] == [
        ("Fühler <img src=x> getauscht", 1),
        ("Pumpe bestellt", None),
    ]
