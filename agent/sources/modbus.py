"""Read registers over Modbus TCP."""

import logging
from collections.abc import Sequence

from pymodbus.client import ModbusTcpClient
from pymodbus.exceptions import ModbusException

from agent.config.points import Point
from agent.config.schema import ModbusTcpSource
from agent.sources import registers
from agent.sources.source import PolledSource
from iomodel.numeric import NAN

logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # it would log every failed poll


class ModbusBus(PolledSource):
    def __init__(self, table: ModbusTcpSource, points: Sequence[Point], poll_s: float) -> None:
        super().__init__(points, 2 * poll_s + table.timeout_s)
        self._unit = table.unit_id
        self._client = ModbusTcpClient(
            table.host, port=table.port, timeout=table.timeout_s, retries=0
        )
        self._spans = [
            (p.spec.table, p.spec.register, registers.width(p.spec.type)) for p in points
        ]
        self._blocks = registers.plan(self._spans, 0, 120)

    def poll(self) -> None:
        client, words = self._client, {}
        for block in self._blocks:
            place = f"{block.table} register {block.address}"
            read = (
                client.read_input_registers
                if block.table == "input"
                else client.read_holding_registers
            )
            try:
                reply = read(block.address, count=block.size, device_id=self._unit)
            except (ModbusException, OSError) as error:
                self.note(place, str(error))
                self.close()
                break
            self.note(place, None if len(reply.registers) == block.size else "refused")
            for address, count in block.spans if len(reply.registers) == block.size else ():
                words[block.table, address, count] = reply.registers[address - block.address :][
                    :count
                ]
        for i, (point, span) in enumerate(zip(self.points, self._spans)):
            spec = point.spec
            self.put(
                i,
                registers.decode(words[span], spec.type, spec.word_order) if span in words else NAN,
            )

    def close(self) -> None:
        self._client.close()
