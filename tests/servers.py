"""Real servers on loopback, started and stopped by the tests."""

import contextlib
import email
import email.policy
import getpass
import http.server
import json
import os
import shutil
import signal
import socket
import subprocess
import threading
import urllib.parse
import urllib.request

import pytest
from aiosmtpd.controller import Controller
from paho.mqtt.client import CallbackAPIVersion, Client

from tests.support import ROOT, free_port, until

UNPACKED = ROOT / ".venv/servers"
ENVIRONMENT = os.environ | {
    "LD_LIBRARY_PATH": ":".join(
        map(str, [*UNPACKED.glob("usr/lib/*-gnu*"), *UNPACKED.glob("lib/*-gnu*")])
    )
}


def program(name):
    path = shutil.which(
        name, path=f"{UNPACKED}/usr/bin:{UNPACKED}/usr/sbin:{os.environ['PATH']}:/usr/sbin"
    )
    return path or pytest.skip(f"{name} is not installed")


def node_package(name):
    path = ROOT / ".venv/node/node_modules" / name
    return path if path.exists() else pytest.skip(f"{name} is not installed")


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def certificate(folder):
    """A self-signed one for 127.0.0.1, and its key."""
    cert = folder / "cert.pem"
    key = folder / "key.pem"
    request = "req -x509 -newkey rsa:2048 -nodes -days 2"
    names = "-subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    line = [program("openssl"), *request.split(), *names.split(), "-keyout", key, "-out", cert]
    subprocess.run(line, check=True, capture_output=True, env=ENVIRONMENT)
    return cert, key


class Server:
    """A process that can be stopped and started again on the same port."""

    def __init__(self, folder):
        self.folder = folder
        self.port = free_port()
        self.process = None
        self.url = f"http://127.0.0.1:{self.port}"

    def is_ready(self):
        return listening(self.port)

    def start(self):
        name, *arguments = self.command()
        self.process = subprocess.Popen(
            [program(name), *map(str, arguments)],
            env=ENVIRONMENT,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        until(self.is_ready, 120)
        return self

    def stop(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    __enter__ = start

    def __exit__(self, *_):
        self.stop()

    def get(self, path, data=None, **query):
        with urllib.request.urlopen(
            f"{self.url}{path}?{urllib.parse.urlencode(query)}", data
        ) as reply:
            return reply.read().decode()


class Mosquitto(Server):
    settings = "allow_anonymous true"

    def command(self):
        path = self.folder / "mosquitto.conf"
        head = f"user {getpass.getuser()}\nmax_queued_messages 0\nlistener {self.port} 127.0.0.1\n"
        path.write_text(head + self.settings + "\n")
        return ["mosquitto", "-c", path]

    def secure(self, user, password):
        """Require TLS and a password. Returns the certificate."""
        cert, key = certificate(self.folder)
        passwords = self.folder / "passwords"
        line = [program("mosquitto_passwd"), "-b", "-c", passwords, user, password]
        subprocess.run(line, check=True, capture_output=True, env=ENVIRONMENT)
        self.settings = f"certfile {cert}\nkeyfile {key}\npassword_file {passwords}"
        return cert

    @contextlib.contextmanager
    def client(self, topic="#"):
        """A subscribed client, whose `received` lists the messages."""
        client = Client(CallbackAPIVersion.VERSION2)
        subscribed = threading.Event()
        client.received = []
        client.on_message = lambda _client, _data, message: client.received.append(message)
        client.on_subscribe = lambda *_: subscribed.set()
        client.connect("127.0.0.1", self.port)
        client.subscribe(topic, 1)
        client.loop_start()
        assert subscribed.wait(20)
        try:
            yield client
        finally:
            client.disconnect()
            client.loop_stop()


def payloads(client, ending):
    return [json.loads(m.payload) for m in list(client.received) if m.topic.endswith(ending)]


class InfluxDB(Server):
    settings = ""  # for [http]

    def command(self):
        path = self.folder / "influx.conf"
        data = self.folder / "influx"
        path.write_text(
            f'reporting-enabled = false\nbind-address = "127.0.0.1:{free_port()}"\n'
            f'[meta]\ndir = "{data}/meta"\n[data]\ndir = "{data}/data"\nwal-dir = "{data}/wal"\n'
            f'[monitor]\nstore-enabled = false\n[http]\nbind-address = "127.0.0.1:{self.port}"\n'
            + self.settings
        )
        return ["influxd", "run", "-config", path]

    def query(self, text):
        (result,) = json.loads(self.get("/query", b"", db="solar", q=text))["results"]
        assert "error" not in result, result
        series = result.get("series", [])
        return [
            dict(zip(s["columns"], row)) | s.get("tags", {}) for s in series for row in s["values"]
        ]


class VictoriaMetrics(Server):
    def command(self):
        return [
            "victoria-metrics",
            f"-httpListenAddr=127.0.0.1:{self.port}",
            "-retentionPeriod=100y",
            f"-storageDataPath={self.folder}/vm",
        ]

    def values(self, metric):
        self.get("/internal/force_flush")
        lines = self.get("/api/v1/export", **{"match[]": metric, "start": 1}).splitlines()
        return {t: v for s in map(json.loads, lines) for t, v in zip(s["timestamps"], s["values"])}


class NodeServer(Server):
    """A script in tests/node, which is given the port and the settings."""

    def __init__(self, script, package, folder, **settings):
        super().__init__(folder)
        self.script = script
        self.package = package
        self.settings = settings

    def command(self):
        settings = json.dumps(self.settings | {"port": self.port, "folder": str(self.folder)})
        return ["node", ROOT / "tests/node" / self.script, node_package(self.package), settings]

    @contextlib.contextmanager
    def stalled(self):
        self.process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self.process.send_signal(signal.SIGCONT)


class SerialPair(Server):
    """Two ends of a serial line, as pseudo-terminals."""

    def command(self):
        self.ours = self.folder / "ours"
        self.theirs = self.folder / "theirs"
        return ["socat", f"pty,raw,echo=0,link={self.ours}", f"pty,raw,echo=0,link={self.theirs}"]

    def is_ready(self):
        return self.ours.exists() and self.theirs.exists()


class Smtp:
    def __init__(self):
        self.port = free_port()
        self.mails = []
        self.delivered = []
        self.unknown = set()  # Recipients that it refuses.
        self.unwanted = None  # It refuses a mail with this in its subject.
        self.url = f"mailto://127.0.0.1:{self.port}?from=plant@example.org&to=operator@example.org"

    async def handle_RCPT(self, _server, _session, envelope, address, _options):
        if address in self.unknown:
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, _server, _session, envelope):
        mail = email.message_from_bytes(envelope.content, policy=email.policy.default)
        if self.unwanted and self.unwanted in mail["Subject"]:
            return "554 This looks like spam"
        self.mails.append(mail)
        self.delivered += [(address, mail["Subject"]) for address in envelope.rcpt_tos]
        return "250 OK"

    def subjects(self, to=None):
        return [subject for address, subject in self.delivered if to in (None, address)]

    def __enter__(self):
        self._controller = Controller(self, hostname="127.0.0.1", port=self.port)
        self._controller.start()
        return self

    def __exit__(self, *_):
        self._controller.stop()


@contextlib.contextmanager
def web_hook(port=0):
    """Notes each request's path, headers and body. It answers with its `status`, or by `answer`."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            server.requests.append(
                (self.path, self.headers, self.rfile.read(int(self.headers["Content-Length"] or 0)))
            )
            status, body = server.answer(*server.requests[-1])
            with contextlib.suppress(OSError):
                self.send_response(status)
                self.end_headers()
                self.wfile.write(body)

        do_POST = do_GET

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", port), Handler) as server:
        server.requests = []
        server.status = 200
        server.answer = lambda *_: (server.status, b"")
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
