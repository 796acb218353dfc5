"""Heat meters on a wired M-Bus, by a serial converter or a TCP gateway."""

from collections.abc import Iterator, Mapping, Sequence

from agent.config.connections import MBUS_POINTS, MBusNetwork, MBusSerial
from agent.config.points import Point
from agent.protocols.mbus import BITS_A_BYTE, LONGEST_FRAME, Master
from agent.protocols.mbus_records import ERROR_STATE, BadReply, Record
from agent.protocols.streams import SerialStream, TcpStream
from agent.sources.bus import Bus, Device
from agent.sources.source import Offer, Pace, Silent
from iomodel.numeric import NAN

Table = MBusNetwork | MBusSerial
POLITE_S = 60.0  # Meters are asked seldom by default, since many run on a battery.
LONGEST_REPLY_BITS = LONGEST_FRAME * BITS_A_BYTE


def line_of(table: Table) -> str:
    return table.device if isinstance(table, MBusSerial) else f"{table.host}:{table.port}"


class Meter(Device):
    def __init__(self, name: str, table: Table, points: Sequence[Point], sample_s: float) -> None:
        super().__init__(name, points, Pace(table.poll_s or POLITE_S, sample_s))
        self.address: int | str = table.secondary_address or table.address or 0
        self.identity: str | None = None
        self.records: list[Record] = []

    def present(self, quantity: str) -> Record | None:
        """The first present value of its kind. A later one may be of a second input."""
        return next((record for record in self._of(quantity) if record.is_present), None)

    def _of(self, quantity: str) -> list[Record]:
        return [record for record in self.records if record.quantity == quantity]

    def has_all_points(self) -> bool:
        return all(self.present(point.spec.point) for point in self.points.values())

    def why_not(self, quantity: str) -> str:
        if record := self.present(quantity):
            return record.objection
        in_error = any(record.objection == ERROR_STATE for record in self._of(quantity))
        return ERROR_STATE if in_error else "not offered"


class MBusSource(Bus[Meter]):
    def __init__(
        self, tables: Mapping[str, Table], points: Sequence[Point], sample_s: float
    ) -> None:
        table = next(iter(tables.values()))  # All meters on a line share its settings.
        timeout_s = max(each.timeout_s for each in tables.values())
        meters = [Meter(name, each, points, sample_s) for name, each in tables.items()]
        round_s = len(meters) * (timeout_s + LONGEST_REPLY_BITS / table.baudrate)
        super().__init__(meters, points, sample_s, round_s)
        self._stream = (
            SerialStream(table.device, table.baudrate, table.parity)
            if isinstance(table, MBusSerial)
            else TcpStream(table.host, table.port, timeout_s)
        )
        self._master = Master(self._stream, table.baudrate, timeout_s)

    def read(self, device: Meter) -> str | None:
        try:
            try:
                self._fetch(device)
            except OSError:  # Gateways close a connection that was idle.
                self.close()
                self._fetch(device)
        except (BadReply, OSError) as error:
            self.close()
            if not device.records:  # The records of an earlier telegram still count.
                raise Silent(f"meter {device.address}: {error}") from None
        lacking = {}
        for i, point in device.points.items():
            record = device.present(point.spec.point)
            if record and record.value is not None and not record.objection:
                self.put(i, self.in_own_unit(i, record.value, record.unit))
            else:
                self.keep(i, NAN)
                lacking[point.spec.point] = device.why_not(point.spec.point)
        return "; ".join(f"{name} is {why}" for name, why in lacking.items()) or None

    def _fetch(self, meter: Meter) -> None:
        meter.records = []
        for telegram in self._master.telegrams(meter.address):
            meter.identity = telegram.identity
            meter.records = meter.records + telegram.records
            if self.browse is None and meter.has_all_points():
                break

    def offers(self) -> Iterator[Offer]:
        for meter in self.devices:
            if meter.identity:
                yield Offer(meter.name, None, "secondary address", meter.identity)
            for record in meter.records:
                is_point = record.quantity in MBUS_POINTS
                remark = record.objection
                if is_point and not remark and record is not meter.present(record.quantity):
                    remark = "not the first of its kind"
                setting = f'point = "{record.quantity}"' if is_point and not remark else None
                yield Offer(meter.name, setting, record.quantity, record.value, record.unit, remark)

    def close(self) -> None:
        self._stream.close()
