"""Samples in blocks: their times, and a column for each point."""

import itertools
from collections.abc import Iterable, Iterator, Sequence

from agent.config.rates import Sample

Block = tuple[Sequence[float], list[Sequence[float]]]

BLOCK_ROWS = 1500


def in_blocks(samples: Iterable[Sample]) -> Iterator[Block]:
    rest = iter(samples)
    while rows := list(itertools.islice(rest, BLOCK_ROWS)):
        times, values = zip(*rows)
        yield times, list(zip(*values))


def samples_of(block: Block) -> Iterator[Sample]:
    return zip(block[0], zip(*block[1]))


def one_by_one(blocks: Iterable[Block]) -> Iterator[Sample]:
    return itertools.chain.from_iterable(map(samples_of, blocks))


def cut(block: Block, first: int, end: int | None = None) -> Block:
    return block[0][first:end], [column[first:end] for column in block[1]]


def joined(blocks: Sequence[Block]) -> Block:
    if len(blocks) == 1:
        return blocks[0]
    times: list[float] = []
    columns: list[list[float]] = [[] for _ in blocks[0][1]]
    for own_times, own_columns in blocks:
        times += own_times
        for column, own in zip(columns, own_columns):
            column += own
    return times, list(columns)
