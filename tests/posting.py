"""A dispatcher on an empty record, to which a test hands the recorder's events itself."""

from agent.config.plant import load
from agent.outputs.dispatcher import Dispatcher
from agent.record import findings, opening
from agent.record.events import AlarmChanged
from agent.record.record import Record
from iomodel.alarms import AlarmBook
from tests import daemon, small_plant, support

# No sender is started for this address. The tests read the outbox.
NOWHERE = "json://127.0.0.1"
FINDINGS = {
    "no_flow": ("stood", {"sunny_h": 1.5}),
    "yield_low": ("low", {"apart": 0.3}),
    "stagnation": ("stagnation", {"peak_c": 160}),
    "flow_meter": ("carried", {}),
    "sensor_fault": ("out_of_range", {}),
    "data_gap": ("gap", {"gap_h": 1.0}),
    "clock_offset": ("ahead", {"minutes": 60}),
}


def mail_output(more=""):
    return daemon.alerts(NOWHERE, more) + '[web]\nurl = "https://solar.example.org"\n'


def own_loop(name, **sensors):
    """An array with sensors of its own in the loop. It shares the irradiance and the air."""
    loop = {sensor: {"column": f"{name} {sensor}"} for sensor in ("t_in", "t_out", "flow")}
    return small_plant.array(**loop | sensors)


def raised(array, kind, t, sensor=None, **more):
    finding, evidence = FINDINGS[kind]
    if sensor == "all":
        finding = "zero"
    book = AlarmBook(array)
    book.report(kind, t, finding, dict(evidence), sensor=sensor, **more)
    return AlarmChanged("raised", book.get(kind, sensor))


def cleared(event, t):
    alarm = event.alarm | {"cleared_at": t}
    if "gap_h" in alarm["evidence"]:
        alarm["evidence"] = {"gap_h": alarm["evidence"]["gap_h"] + (t - alarm["raised_at"]) / 3600}
    return AlarmChanged("cleared", alarm)


def withdrawn(event, t):
    finding = event.alarm["finding"] + " withdraw"
    changes = {"cleared_at": t, "superseded": True, "lost_kwh": None, "finding": finding}
    return AlarmChanged("cleared", event.alarm | changes)


class Post:
    def __init__(self, folder, text):
        self.site = support.site_from(text, folder)
        self.plant = load(self.site.config)
        self.site.state.mkdir()
        self.database, _ = opening.open_to_write(self.plant, self.site.state)
        self.database.db.execute("PRAGMA synchronous = OFF")
        self.record = Record(self.plant, self.database, running=True)
        self.dispatcher = Dispatcher(self.plant, self.site.state)
        self._seen = 0

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.database.db.close()

    def commit(self, t, *events):
        """Gives the alerts that this commit has queued for the output "mail"."""
        with self.database.transaction():
            stored = [findings.write(self.database, self.record.timeline, each) for each in events]
            self.database.put("span", [small_plant.MAY_1, t])
            self.dispatcher.write(self.record, stored, t)
            messages = self.database.outbox.peek("mail", self._seen, None)
        self._seen += len(messages)
        return [message.payload for message in messages]

    def subjects(self, t, *events):
        return [alert["title"].removeprefix("p: ") for alert in self.commit(t, *events)]

    def lack_readings(self, *arrays):
        readings = {name: {"t_in": [None, 1]} for name in arrays}
        self.database.put("now", {"readings": readings})

    def deliver(self):
        assert Dispatcher(self.plant, self.site.state).deliver_now(self.record) == []
