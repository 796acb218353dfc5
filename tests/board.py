"""The same Graz data through CPython, MicroPython and 32-bit arithmetic."""

import struct
import sys

import pytest

import iomodel
from agent.config.plant import load
from agent.logfiles.samples import Reading
from hardware.precompile.build import build
from tests import daemon, float32, micropython, support

STAND_INS = support.ROOT / "tests/hardware/stand_ins"
EIGHT_YEARS_S = 2922 * 86400  # the firmware distrusts a clock before 2024
DAY = 1440  # rows
FLOW = 2  # its place in a row

# Prints days and alarms, restarts from saved state now and then, and ends with the most live heap.
DRIVER = """
import struct
def iter_rows():
    with open('/board/minutes.bin', 'rb') as file:
        while data := file.read(48):
            yield struct.unpack('<q5d', data)
def work():
    import iomodel
    yield
    import settings
    yield
    monitor = settings.monitor()
    most = 0
    for n, row in enumerate(iter_rows()):
        yield
        most = max(most, gc.mem_alloc())
        for kind, item in monitor.add(row[0], [row[1:]]):
            if kind not in ('interval', 'dawn'):
                yield
                print(json.dumps([kind, item]))
        if n % 10007 == 5000:
            yield
            with open('/board/state.json', 'w') as file:
                json.dump(monitor.snapshot(), file)
            yield
            with open('/board/state.json') as file:
                monitor.restore(json.load(file))
    print(json.dumps(['heap', most]))
"""


def graz_rows(path):
    """Time, irradiance, flow, inlet, outlet and air: the firmware's order."""
    samples = Reading(load(support.GRAZ), [path]).consume(list)
    return [
        [int(t), irradiance, flow, t_in, t_out, air]
        for t, (irradiance, air, t_in, t_out, flow, *_) in samples
    ]


def prepare(folder, rows, site=None, *options):
    site = site or support.Site(support.GRAZ, folder / "none")
    site.ok(
        "firmware",
        "--litres-per-pulse",
        10,
        "--w-m2-per-volt",
        500,
        "--first-year",
        2017,
        "-o",
        folder / "source.py",
        *options,
    )
    (folder / "source").mkdir()
    (folder / "source.py").rename(folder / "source/settings.py")
    (folder / "minutes.bin").write_bytes(b"".join(struct.pack("<q5d", *row) for row in rows))
    build(folder / "source/settings.py", folder)


def run_firmware(folder):
    """Four days from 19 May. The flow meter is dead on the second, the broker away on the third.

    After a power cut, the access point comes back later than the board. Returns the rows, and what
    the board printed, which ends with its use of the heap.
    """
    rows = [
        [t + EIGHT_YEARS_S, *values]
        for t, *values in graz_rows(support.GRAZ_MAY)[18 * DAY : 22 * DAY]
    ]
    for row in rows[DAY : 2 * DAY]:
        row[FLOW] = 0
    plant = support.GRAZ.read_text() + "[agent]\npoll_s = 60\n" + daemon.mqtt(1883)
    prepare(folder, rows, support.site_from(plant, folder / "site"))
    micropython.compile_into(folder, *STAND_INS.glob("*.py"), STAND_INS / "umqtt")
    script = {
        DAY + 900: "press",
        DAY + 1267: "wifi down",
        DAY + 1268: "power cut",
        DAY + 1278: "wifi up",
        2 * DAY + 900: "broker silent",
        2 * DAY + 1000: "broker down",
        3 * DAY + 300: "broker up",
    }
    code = f"""
def work():
    import board_time
    sys.modules["utime"] = board_time
    import iomodel
    yield  # A board collects the garbage of loading by itself.
    import bench
    yield
    live = 0
    peak = 0
    for _ in bench.minutes("/board", {script}):
        peak = max(peak, gc.mem_alloc())
        yield
        live = max(live, gc.mem_alloc())
    print(json.dumps(["heap", dict(live=live, peak=peak)]))
"""
    return rows, micropython.run(folder, code)


def on_cpython(folder, rows, single=False):
    text = (folder / "source/settings.py").read_text()
    names = {}
    if single:
        float32.load()
        rows = ([t, *map(float32.single, values)] for t, *values in rows)
    names["iomodel"] = sys.modules[float32.NAME] if single else iomodel
    exec(text.replace("import iomodel", ""), names)
    monitor = names["monitor"]()
    events = (event for t, *values in rows for event in monitor.add(t, [values]))
    return [[kind, item] for kind, item in events if kind not in ("interval", "dawn")]


def assert_same(ours, theirs, tolerance):
    assert [kind for kind, _ in ours] == [kind for kind, _ in theirs]
    for (_, one), (_, other) in zip(ours, theirs):
        assert one.keys() == other.keys()
        for key in one.keys() - {"evidence"}:
            exact = not isinstance(other[key], float)
            assert one[key] == (
                other[key] if exact else pytest.approx(other[key], tolerance, tolerance)
            ), key
