"""Simulated plants as operators meet them: a healthy one, one with three faults, and a large one."""

import contextlib
import json

from agent.config.connections import Web
from agent.config.plant import load
from agent.web.server import WebServer
from tests import daemon, logs, support

NAME = "<script>document.title='x'</script> \"Süd\" & <img src=x onerror=alert(1)> {{7*7}}"
GUARANTEE = "[guarantee]\nstart = 2025-05-01\nshare = 0.95\n"
FEW_SENSORS = {k: v for k, v in logs.SENSORS.items() if k in support.SENSORS}


def _replayed(folder, text, days, *changes, **options):
    """The file ends at 13:00 on its last day."""
    text = text.replace(
        "[plant]\n", '[plant]\nlanguage = "en"\nheat_price = 45\ncurrency = "EUR"\n'
    )
    site = support.site_from(text, folder)
    log = logs.write(folder / "log.csv", days, *changes, step_s=300, **options)
    log.write_text("".join(log.read_text().splitlines(True)[: -11 * 12]))
    site.ok("replay", "--no-publish", log)
    return site


def healthy(folder, days=4):
    return _replayed(folder, logs.file_configuration(), days)


def three_faults(folder):
    """Ten days under a guarantee. A row's sensor sticks on the 7th; the loop leaks on the 9th."""

    def each_day(plant, day):
        if day >= 8:
            plant.condition.pump_works = False
            plant.condition.cold_pressure_bar = 0.2

    def stuck(readings, day):
        readings["t_rows_3"] = 76.85 if day >= 6 else readings["t_rows_3"]

    text = logs.file_configuration().replace('"Simulated plant"', json.dumps(NAME))
    text += GUARANTEE + daemon.mqtt(1, 'username = "u"\npassword = "hidden-word"')
    return _replayed(folder, text, 10, each_day, stuck)


def many_arrays_text(count=50):
    """All read the same columns. Array 17 gets less of the flow, and so gives less."""
    head, array = logs.file_configuration(FEW_SENSORS).split("[arrays.field]")
    array, rest = array.split("[sources.plc]")
    array = "".join(
        line for line in array.splitlines(True) if not line.startswith(("store", "heat_"))
    )
    tables = (
        f'[arrays.a{n}]\nname = "Field {n}"'
        + array.replace("arrays.field", f"arrays.a{n}").replace(
            'column = "flow"', f'column = "flow", scale = {0.6 if n == 17 else 1 - n % 7 / 100}'
        )
        for n in range(1, count + 1)
    )
    return head + "".join(tables) + "[sources.plc]" + rest


def many_arrays(folder, days=3):
    return _replayed(folder, many_arrays_text(), days, sensors=FEW_SENSORS)


def in_language(site, language):
    """The same record, seen through a plant file that differs only in that."""
    config = site.config.with_name(f"{language}.toml")
    config.write_text(
        site.config.read_text().replace('language = "en"', f'language = "{language}"')
    )
    return support.Site(config, site.state)


@contextlib.contextmanager
def serving(site, **settings):
    with WebServer(load(site.config), site.state, Web(port=0, **settings)) as server:
        yield server.url
