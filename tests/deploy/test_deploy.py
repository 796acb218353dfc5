"""The systemd unit and the built package."""

import os
import re
import socket
import subprocess
import sys
import zipfile

import pytest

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


def test_the_drivers_of_usb_adapters_are_loaded_before_the_unit_starts():
    lines = (ROOT / "deploy/sunwitness.service").read_text().splitlines()
    for group, driver in {"ttyUSB": "usbserial", "ttyACM": "cdc_acm"}.items():
        keys = {line.partition("=")[0] for line in lines if f"modprobe@{driver}.service" in line}
        assert (f"DeviceAllow=char-{group} rw" in lines, keys) == (True, {"Wants", "After"})


@pytest.mark.parametrize(("architecture", "needs_blas"), [("armhf", True), ("arm64", False)])
def test_the_installer_asks_for_blas_on_32_bits(architecture, needs_blas):
    """Its choice of packages alone, with stand-ins for the package manager."""
    part = re.search(r"^packages=.*?^done$", (ROOT / "deploy/install.sh").read_text(), re.M | re.S)[
        0
    ]
    stand_ins = (
        f'dpkg() {{ echo {architecture}; }}; dpkg-query() {{ :; }}; apt-get() {{ echo "$@"; }}\n'
    )
    said = subprocess.run(["bash", "-ec", stand_ins + part], capture_output=True, text=True).stdout
    assert ("python3-venv" in said, "libopenblas0-pthread" in said) == (True, needs_blas)


def test_without_a_working_numpy_files_and_fits_fail_and_say_why(tmp_path):
    (tmp_path / "numpy.py").write_text("raise ImportError('libopenblas.so.0: cannot open')")

    def call(*arguments):
        line = [sys.executable, "-m", "agent", *arguments, "-c", support.GRAZ, "--state", tmp_path]
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        return subprocess.run(line, capture_output=True, text=True, env=environment)

    assert call("check").returncode == 0
    for failed in (call("replay", support.GRAZ_TWO_DAYS), call("fit")):
        assert failed.stderr.startswith("Error: a library that this command needs does not load")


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
        "asyncua",
        "paho",
        "jinja2",
        "bottle",
        "openpyxl",
    }
