"""Read one file with the reader that suits it."""

from collections.abc import Iterator

from agent.config.rates import Sample
from agent.logfiles.blocks import Block, one_by_one
from agent.logfiles.containers import Progress, no_progress
from agent.logfiles.flaws import Flaws
from agent.logfiles.logfile import LogFile
from agent.logfiles.table_rows import TableReader
from agent.logfiles.tagged_rows import TagReader


def read_blocks(file: LogFile, flaws: Flaws, progress: Progress) -> Iterator[Block]:
    """The samples in the file's own order. Nothing is done before the first is asked for."""
    if file.layout.tagged:
        yield from TagReader(file, flaws, file.layout.tagged).blocks(progress)
    else:
        yield from TableReader(file, flaws).blocks(progress)


def read_samples(file: LogFile, flaws: Flaws, progress: Progress = no_progress) -> Iterator[Sample]:
    return one_by_one(read_blocks(file, flaws, progress))
