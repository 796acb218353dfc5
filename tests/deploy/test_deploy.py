"""The systemd unit and the built package."""

import os
import re
import socket
import subprocess
import sys
import zipfile

from tests import daemon, servers, support
from tests.support import ROOT


def test_systemd_accepts_the_unit(tmp_path):
    text = (ROOT / "deploy/sunwitness.service").read_text()
    (tmp_path / "sunwitness.service").write_text(
        text.replace("/opt/sunwitness/current/bin/sunwitness", sys.executable)
    )
    line = [servers.program("systemd-analyze"), "verify", tmp_path / "sunwitness.service"]
    done = subprocess.run(line, capture_output=True, text=True)
    assert (done.returncode, "sunwitness" in done.stderr) == (0, False), done.stderr


def test_the_loop_reports_ready_and_feeds_the_watchdog(tmp_path, monkeypatch):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(f"\0sunwitness-test-{os.getpid()}")
        manager.settimeout(30)
        monkeypatch.setenv("NOTIFY_SOCKET", f"@sunwitness-test-{os.getpid()}")
        with daemon.rig(tmp_path, poll_s=0.2) as rig, rig.site.process("run"):
            messages = [manager.recv(100) for _ in range(6)]
    assert (b"READY=1" in messages, messages.count(b"WATCHDOG=1") >= 3) == (True, True)


def test_the_wheel_has_its_data_files_and_the_demo_runs_from_it(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path],
        cwd=ROOT,
        check=True,
    )
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path)
    assert len(list(tmp_path.glob("agent/profiles/*.toml"))) == len(
        list(ROOT.glob("agent/profiles/*.toml"))
    )
    line = [sys.executable, "-m", "agent", "demo", "--report", "demo.html", "--language", "de"]
    assert (
        "Die Pumpe läuft nicht"
        in subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    )
    assert "Ausfälle" in (tmp_path / "demo.html").read_text()


def test_status_imports_no_heavy_library(tmp_path):
    line = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "agent",
        "status",
        "-c",
        support.GRAZ,
        "--state",
        tmp_path,
    ]
    imported = set(
        re.findall(
            r"\| +(\w+)", subprocess.run(line, capture_output=True, text=True, check=True).stderr
        )
    )
    assert "click" in imported
    assert not imported & {
        "numpy",
        "pymodbus",
        "apprise",
        "influxdb_client",
        "paho",
        "jinja2",
        "bottle",
        "openpyxl",
    }
