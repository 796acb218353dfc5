"""The recordings of RESOL's VBus loggers, as samples."""

import math
from collections.abc import Iterator, Sequence

from agent.config.points import Point, signed
from agent.config.rates import Sample
from agent.errors import InputError
from agent.logfiles.archives import File, is_plain
from agent.logfiles.containers import Progress, no_progress
from agent.logfiles.flaws import Flaws
from agent.logfiles.logfile import UNKNOWN
from agent.protocols import vbus

SUFFIX = ".vbus"
HEAD_BYTES = 1 << 16
SET_HEADER_BYTES = 14
# A time outside the years 2000 to 2099 is taken for damage.
EARLIEST = 946684800
LATEST = 4102444800
LISTED_SENDERS = 20


def is_recording(path: File) -> bool:
    if not is_plain(path):
        return False
    with path.open("rb") as file:
        return path.suffix.lower() == SUFFIX or vbus.is_recording(file.read(SET_HEADER_BYTES))


class Recording:
    """Like a `LogFile`, it keeps only what its first sets show."""

    def __init__(self, path: File, channel: int | None, points: Sequence[Point]) -> None:
        self.path = path
        self.points = points
        self._channel = channel
        with path.open("rb") as file:
            if not vbus.is_recording(file.read(HEAD_BYTES)):
                raise InputError(f"{path}: this is not a VBus recording.")
        times = (t for t, _ in self._sets(Flaws(), no_progress))
        self.first_t = next(times, -math.inf)
        self.senders: set[int] = set()

    def _sets(self, flaws: Flaws, progress: Progress) -> Iterator[tuple[float, list[vbus.Packet]]]:
        def damaged(place: int) -> None:
            flaws.note(self.path, place, "of damaged data", counted_in="byte")

        with self.path.open("rb") as file:
            done = 0
            for t, packets in vbus.recorded(file, damaged):
                if EARLIEST <= t < LATEST:
                    yield t, packets
                else:
                    damaged(file.tell())
                progress(file.tell() - done)
                done = file.tell()

    def samples(self, flaws: Flaws, progress: Progress) -> Iterator[Sample]:
        for t, packets in self._sets(flaws, progress):
            if len(self.senders) < vbus.MAX_PACKETS:
                self.senders |= {packet.sender for packet in packets}
            yield t, [self._reading(point, packets) for point in self.points]

    def _reading(self, point: Point, packets: Sequence[vbus.Packet]) -> float:
        own = [packet for packet in packets if vbus.is_from(packet, point.spec, self._channel)]
        if len(own) > 1:
            raise InputError(
                f"{self.path}: 0x{point.spec.sender:04X} sends on the channels {own[0].channel} and "
                f"{own[1].channel}. Set channel in [sources.{point.spec.source}]."
            )
        raw = vbus.number(own[0].data, point.spec) if own else math.nan
        return (
            UNKNOWN
            if math.isnan(raw)
            else signed(raw, point.spec.wraps_at) * point.factor + point.shift
        )


def check_senders(recordings: Sequence[Recording]) -> None:
    """Once the recordings have been read, refuse them if a sensor's sender was never heard."""
    heard = sorted({sender for recording in recordings for sender in recording.senders})
    for point in recordings[0].points:
        if point.spec.sender not in heard:
            others = ", ".join(f"0x{sender:04X}" for sender in heard[:LISTED_SENDERS]) or "none"
            raise InputError(
                f"{recordings[0].path}: there is no packet from 0x{point.spec.sender:04X}, which "
                f"{point.sensor} needs. The senders are: {others}."
            )
