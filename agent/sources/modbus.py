"""Modbus TCP, RTU and RTU over TCP. Only read functions are ever sent."""

import logging
import time
from collections.abc import Mapping, Sequence
from typing import Any

from pymodbus import FramerType
from pymodbus.client import ModbusSerialClient, ModbusTcpClient
from pymodbus.exceptions import ModbusException

from agent.config.connections import ModbusNetwork, ModbusSerial
from agent.config.points import Point
from agent.sources import registers
from agent.sources.bus import Bus, Device
from agent.sources.registers import Span
from agent.sources.source import Pace, Silent
from iomodel.numeric import NAN

logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # It would log every failed poll.

Table = ModbusNetwork | ModbusSerial
MIN_QUIET_S = 0.5  # After a missed reply, an RTU line is left alone for at least this long.
_READERS = {
    "input": "read_input_registers",
    "holding": "read_holding_registers",
    "coil": "read_coils",
    "discrete": "read_discrete_inputs",
}
_REFUSALS = {
    1: "it has no such table",
    2: "it has no such register",
    3: "too many registers at once",
    4: "it failed to read it",
}
# These are about the whole device or its gateway. Any other code is about the registers asked for.
_ABSENCES = {
    5: "is still working on an earlier request",
    6: "is busy",
    10: "cannot be reached by its gateway",
    11: "does not answer its gateway",
}


class Rejected(Exception):  # noqa: N818
    """The device answered that it will not give those registers."""


def line_of(name: str, table: Table) -> str:
    """Devices on one RTU line must take turns. Over TCP, each has a connection of its own."""
    if isinstance(table, ModbusSerial):
        return table.device
    return f"{table.host}:{table.port}" if table.type == "modbus-rtu-over-tcp" else f"[{name}]"


class Line:
    def __init__(self, tables: Sequence[Table]) -> None:
        table = tables[0]  # All devices on a line share its settings.
        timeout = max(each.timeout_s for each in tables)
        self._quiet_s = 0.0 if table.type == "modbus-tcp" else max(MIN_QUIET_S, timeout)
        self._quiet_until = 0.0
        self._client: Any
        if isinstance(table, ModbusSerial):
            self._unreachable = f"cannot open {table.device}"
            self._client = ModbusSerialClient(
                table.device,
                baudrate=table.baudrate,
                parity=table.parity,
                stopbits=table.stopbits,
                timeout=timeout,
                retries=0,
            )
        else:
            self._unreachable = f"cannot connect to {table.host}:{table.port}"
            framer = FramerType.SOCKET if table.type == "modbus-tcp" else FramerType.RTU
            self._client = ModbusTcpClient(
                table.host, port=table.port, framer=framer, timeout=timeout, retries=0
            )

    def read(self, unit_id: int, table: str, address: int, count: int) -> list[int]:
        # RTU replies carry no request number, so a late one would be taken for the next answer.
        wait_s = self._quiet_until - time.monotonic()
        if wait_s > 0:
            time.sleep(wait_s)
        if not self._client.connect():
            raise Silent(self._unreachable)
        try:
            reply = getattr(self._client, _READERS[table])(address, count=count, device_id=unit_id)
        except (ModbusException, OSError):
            raise self._out_of_step(f"no answer from unit {unit_id}") from None
        if reply.isError():
            code = reply.exception_code
            if code in _ABSENCES:
                raise Silent(f"unit {unit_id} {_ABSENCES[code]} (Modbus exception {code})")
            raise Rejected(_REFUSALS.get(code, f"Modbus exception {code}"))
        words = reply.bits[:count] if table in ("coil", "discrete") else reply.registers
        if len(words) != count:
            raise self._out_of_step(f"unit {unit_id} sent {len(words)} values for {count}")
        return [int(word) for word in words]

    def _out_of_step(self, problem: str) -> Silent:
        self.close()
        self._quiet_until = time.monotonic() + self._quiet_s
        return Silent(problem)

    def close(self) -> None:
        self._client.close()


class Unit(Device):
    def __init__(self, name: str, table: Table, points: Sequence[Point], sample_s: float) -> None:
        super().__init__(name, points, Pace(table.poll_s, sample_s))
        self.table = table
        wanted = [span for point in self.points.values() for span in registers.spans(point.spec)]
        self._blocks = registers.plan(wanted, table.max_gap, table.max_registers)

    def fetch(self, line: Line) -> tuple[dict[Span, list[int]], str | None]:
        """The words by span, and what was rejected. Raises `Silent`."""
        words = {}
        problem = None
        n = 0
        while n < len(self._blocks):
            block = self._blocks[n]
            try:
                reply = line.read(self.table.unit_id, block.table, block.address, block.size)
            except Rejected as refusal:
                if len(block.spans) > 1:  # Some devices refuse a request that crosses a hole.
                    self._blocks[n : n + 1] = [registers.Block.of(span) for span in block.spans]
                    continue
                problem = f"{block.table} {block.address} was refused: {refusal}"
            else:
                for span in block.spans:
                    start = span.address - block.address
                    words[span] = reply[start : start + span.size]
            n += 1
        return words, problem


class ModbusSource(Bus[Unit]):
    def __init__(
        self, tables: Mapping[str, Table], points: Sequence[Point], sample_s: float
    ) -> None:
        units = [Unit(name, table, points, sample_s) for name, table in tables.items()]
        round_s = sum(table.timeout_s for table in tables.values())
        super().__init__(units, points, sample_s, round_s)
        self._line = Line(list(tables.values()))

    def read(self, device: Unit) -> str | None:
        words, problem = device.fetch(self._line)
        for i, point in device.points.items():
            self.keep(i, registers.reading(point, words))
            problem = problem or registers.unknown_unit(point, words)
        return problem

    def lost(self, device: Unit) -> None:
        for i in device.points:
            self.keep(i, NAN)

    def close(self) -> None:
        self._line.close()
