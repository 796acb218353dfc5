import itertools
import re
from pathlib import Path

import click

from agent.commands import options
from agent.commands.printing import print_json
from agent.common.text import one_line
from agent.errors import Failure, InputError
from agent.guarantee import bundle_reading, corrections, later_acts, wording
from agent.guarantee import verify as verifying
from agent.guarantee.later_acts import LaterStep
from agent.guarantee.verify import ChainCheck
from agent.words.language import ENGLISH, Words

_NO_INTERVALS = (
    "This bundle lacks the intervals, so it cannot show what these acts did to the verdict. "
    "Ask for one that is made by `sunwitness export bundle --full`."
)
_CHANGED = "The record has been changed, so the acts after that head are not worked out."


class _Verification(verifying.Result):
    bridge: list[LaterStep]  # the acts after the earliest head that was given
    bridge_note: str | None  # why they are missing, or have no outcomes


@click.command()
@options.config_options
@click.argument("bundle", required=False, type=options.EXISTING_FILE)
@click.option(
    "--head", "heads", multiple=True, help="A head that you noted earlier; it must be in the chain."
)
@options.json_option
def verify(
    config: Path | None,
    state: Path | None,
    bundle: Path | None,
    heads: tuple[str, ...],
    as_json: bool,
) -> None:
    """Check that no record was edited, in the database or in a BUNDLE, which needs no configuration."""
    known = [head.lower() for head in heads]
    if not all(re.fullmatch(f"[0-9a-f]{{{verifying.MIN_HEAD},64}}", head) for head in known):
        raise InputError(f"--head takes at least the first {verifying.MIN_HEAD} digits of a head.")
    if bundle:
        _verify_bundle(bundle, known, as_json)
        return
    with options.stored(*options.locate(config, state), quiet=True) as record:
        if not record.database.exists:
            raise InputError("there is no record to verify.")
        with record.database.one_view():
            check = verifying.check_database(record.database, known)
            steps = []
            if known and not check.problems:
                steps = later_acts.worked_out(record, check.earliest_known)
    _conclude(check, steps, say=record.plant.words, as_json=as_json)


def _verify_bundle(path: Path, known: list[str], as_json: bool) -> None:
    with bundle_reading.opened(path, known) as bundle:
        check = bundle.check
        if not known or check.problems:
            _conclude(check, [], say=ENGLISH, as_json=as_json)
        elif bundle.is_full:
            record = bundle.record()
            steps = later_acts.worked_out(record, check.earliest_known)
            _conclude(check, steps, say=record.plant.words, as_json=as_json)
        else:
            steps = later_acts.listed(bundle.database.chain, check.earliest_known)
            note = _NO_INTERVALS if steps else None
            _conclude(check, steps, say=ENGLISH, as_json=as_json, note=note)


def _conclude(
    check: ChainCheck, steps: list[LaterStep], *, say: Words, as_json: bool, note: str | None = None
) -> None:
    """Print the result, and fail unless all is intact."""
    if check.earliest_known and check.problems:
        note = _CHANGED
    result: _Verification = {**check.result(), "bridge": steps, "bridge_note": note}
    if as_json:
        print_json(result)
    else:
        for line in _lines(say, result, has_head=bool(check.earliest_known)):
            click.echo(one_line(line))
    if not result["intact"]:
        raise Failure("the record has been changed.")


def _lines(say: Words, result: _Verification, has_head: bool) -> list[str]:
    lines = list(result["problems"])
    if result["intact"]:
        lines += [
            f"Intact: {result['entries']} entries, {result['corrections']} of them corrections.",
            f"Head: {result['head']}",
        ]
    lines += _bridge_lines(say, result["bridge"])
    if result["bridge_note"]:
        lines.append(result["bridge_note"])
    if result["later_corrections"]:
        since = " after that head" if has_head else ""
        lines.append(f"Corrections that moved the measurement{since}:")
        lines += [
            "- " + corrections.sentence(ENGLISH, each) for each in result["later_corrections"]
        ]
    return lines


def _bridge_lines(say: Words, steps: list[LaterStep]) -> list[str]:
    lines = []
    for year, group in itertools.groupby(steps, lambda step: step["year"]):
        own = list(group)
        before = own[0]["before"]
        if before is None:
            lines.append("Acts after that head:")
            lines += ["- " + _without_outcome(step) for step in own]
            continue
        heading = say(
            "Contract year {year}: before the acts after that head, the guarantee is {outcome}.",
            year=str(year),
            outcome=wording.outcome(say, before),
        )
        lines.append(heading)
        lines += [" ".join(["-", wording.act(say, step), *step["limits"]]) for step in own]
    return lines


def _without_outcome(step: LaterStep) -> str:
    text = f"Entry {step['entry']}, by `{step['command']}`"
    if step["at"]:
        text += f" on {ENGLISH.figure(step['at'], 'date')}"
    return f"{text}. Reason: “{step['reason']}”" if step["reason"] else f"{text}."
