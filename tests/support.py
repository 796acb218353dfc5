"""Real data, and ways to drive the product as its users do."""

import contextlib
import http.client
import io
import json
import re
import socket
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import sunpeek_exampledata as data

import iomodel
from agent.cli import main

ROOT = Path(__file__).parent.parent
GRAZ = ROOT / "deploy/examples/graz.toml"
CONDAT = ROOT / "deploy/examples/condat.toml"
GRAZ_YEAR = data.DEMO_DATA_PATH_1YEAR
GRAZ_MAY = data.DEMO_DATA_PATH_1MONTH
GRAZ_TWO_DAYS = data.DEMO_DATA_PATH_2DAYS
CONDAT_YEAR = data.SINGLE_AXIS_TRACKED_DEMO_DATA_PATH_1YEAR
MIDSUMMER = 1750464000  # 2025-06-21 00:00 UTC
SENSORS = ("irradiance", "t_ambient", "t_in", "t_out", "flow")


class Result(NamedTuple):
    code: int
    out: str
    err: str


def cli(*arguments):
    out = io.StringIO()
    err = io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            return Result(stop.code, out.getvalue(), err.getvalue())
    raise AssertionError("the command did not exit")


class Site:
    def __init__(self, config, state):
        self.config = config
        self.state = state

    def call(self, command, *arguments):
        return cli(command, "-c", self.config, "--state", self.state, *arguments)

    def ok(self, *arguments):
        result = self.call(*arguments)
        assert result.code == 0, result.err
        return result.out

    def json(self, *arguments):
        return json.loads(self.ok(*arguments, "--json"))

    @contextlib.contextmanager
    def process(self, command, *arguments):
        line = [sys.executable, "-m", "agent", command, "-c", self.config, "--state", self.state]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        with subprocess.Popen([*line, *arguments], **pipes, text=True) as process:
            try:
                yield process
            finally:
                process.kill()


def site_from(text, folder):
    folder.mkdir(exist_ok=True)
    (folder / "plant.toml").write_text(text, encoding="utf-8")
    return Site(folder / "plant.toml", folder / "state")


def cut(source, target, since, until, header_lines=1):
    """Copy the rows whose leading time stamp is in [since, until)."""
    with open(source, encoding="utf-8") as rows, open(target, "w", encoding="utf-8") as out:
        for n, row in enumerate(rows):
            if n >= header_lines and row >= until:
                break
            if n < header_lines or row >= since:
                out.write(row)
    return target


def condat_spring(folder):
    """January to May as a file. The rest of that year is held out for validation."""
    return cut(CONDAT_YEAR, folder / "condat.csv", "", "2020-05-31 22:00", header_lines=2)


def plain(text):
    """Without the marks around keys and commands, in a terminal or on a page."""
    return re.sub("`|</?code>", "", text)


def until(condition, seconds=40):
    deadline = time.monotonic() + seconds
    while True:
        result = condition()
        if result:
            return result
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)


def fetch(url, path, method="GET", body=None, **headers):
    with contextlib.closing(
        http.client.HTTPConnection(url.split("/")[2], timeout=20)
    ) as connection:
        connection.request(
            method, path, body, {name.replace("_", "-"): v for name, v in headers.items()}
        )
        reply = connection.getresponse()
        return reply.status, reply.read().decode()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def array(sensors=SENSORS, **options):
    """100 m2 facing south, filled with a fluid that carries exactly 4 MJ/m3K."""
    defaults = {
        "collector": iomodel.Collector(a1=2.5, a2=0.01, eta0_b=0.78),
        "fluid": iomodel.Fluid([(20, 1000)], [(20, 4000)]),
        "mounting": iomodel.Fixed(35, 180),
    }
    return iomodel.Array("a", 100, sensors=sensors, **defaults | options)
