"""A read-only Modbus TCP server in a thread of its own."""

import asyncio
import struct
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from typing import Any, Self

from pymodbus.constants import ExcCodes
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from agent.errors import Failure

_READ_FUNCTIONS = (3, 4)  # Holding and input registers.


def float_words(values: Iterable[float]) -> list[int]:
    """float32 registers, high word first."""
    data = b"".join(struct.pack(">f", value) for value in values)
    return list(struct.unpack(f">{len(data) // 2}H", data))


class RegisterServer:
    """Serves `words()` from address 0, as input and holding registers, under any unit id."""

    def __init__(self, host: str, port: int, words: Callable[[], list[int]]) -> None:
        self._host = host
        self.port = port
        self._words = words
        # Once the server listens, this holds the function that stops it.
        self._listening: Future[Callable[[], Any]] = Future()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._serve()), daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        self._stop = self._listening.result()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()
        self._thread.join(2)

    async def _answer(
        self, function: int, first: int, address: int, count: int, registers: list[int], new: Any
    ) -> ExcCodes | None:
        if new is not None or function not in _READ_FUNCTIONS:
            return ExcCodes.ILLEGAL_FUNCTION
        words = self._words()
        registers[: len(words)] = words
        return None

    async def _serve(self) -> None:
        try:
            block = SimData(0, len(self._words()), 0, DataType.REGISTERS, readonly=True)
            device = SimDevice(0, [block], action=self._answer)
            server = ModbusTcpServer(device, address=(self._host, self.port))
            await server.serve_forever(background=True)
        except Exception:
            problem = f"cannot serve Modbus on {self._host}:{self.port}. Is the port in use?"
            self._listening.set_exception(Failure(problem))
            return
        self.port = server.transport.sockets[0].getsockname()[1]  # type: ignore[attr-defined]
        stop = asyncio.Event()
        loop = asyncio.get_running_loop()
        self._listening.set_result(lambda: loop.call_soon_threadsafe(stop.set))
        await stop.wait()
        await server.shutdown()
