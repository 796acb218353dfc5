"""The same Graz data through CPython, MicroPython and 32-bit arithmetic."""

import struct
import sys

import iomodel
from agent.config.plant import load
from agent.logfiles.samples import Reading
from tests import float32, micropython, support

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
    micropython.install_core(folder)
    micropython.compile_into(folder, folder / "source/settings.py")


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
