"""What a reader of the figures must be told about the record itself."""

import itertools
import json
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from agent.common.times import END_OF_TIME
from agent.config import description as descriptions
from agent.config.description import Description
from agent.database.connection import Database
from agent.record import baseline_choice as choosing
from agent.record import stored_days, timeline_edits
from agent.record.changes import Status, changes_in, with_value
from agent.record.record import Record
from agent.record.time_filter import FUTURE_S
from agent.record.timeline import Timeline
from agent.words.language import ENGLISH, Words

MAX_LISTED = 8  # One sentence names at most this many changes.
MAX_VALUE_LENGTH = 60  # A setting's value is cut to this many characters.
_READ_AGAIN = "`sunwitness replay --replace` with the files of that time"


def with_details(say: Words, sentence: str, details: str) -> str:
    """`details` are a device's or the log's own words, and so in English."""
    details = details.replace("`", "'").rstrip(".")
    return sentence + " " + say("Details for a technician: `{details}`.", details=details)


def about_output(say: Words, name: str, account: Mapping[str, Any]) -> list[str]:
    """Say that an output fails, and that it has lost messages, as far as either is so."""
    found = []
    figures = {**account, "name": name}
    if account["problem"]:
        text = say("Messages cannot be sent through “{name}”. Waiting: {queued:,}.", **figures)
        found.append(with_details(say, text, account["problem"]))
    if account["dropped"] or account["rejected"]:
        text = say(
            "Messages for “{name}” were lost: {dropped:,} because too many were waiting, and "
            "{rejected:,} because the receiver refused them.",
            **figures,
        )
        reason = account.get("rejection")
        found.append(with_details(say, text, reason) if reason else text)
    return found


def about_figures(record: Record) -> list[str]:
    """The notes for every command, page and report that shows figures."""
    say = record.plant.words
    found = edits(record)
    span = record.span()
    if not span or record.running:
        return found
    _, end = span
    if end > time.time() + FUTURE_S:
        text = say(
            "The record reaches into the future, to {when:time}. If the system clock is right, take "
            "that back with `sunwitness rewind --to TIME --reason TEXT`.",
            when=record.plant.calendar.iso(end),
        )
        found.append(text)
    return found


def edits(record: Record) -> list[str]:
    """Changes of the configuration that nobody has settled yet."""
    span = record.span()
    if not span:
        return []
    _, end = span
    say = record.plant.words
    timeline = record.timeline
    found = list(_unanswered(say, record.database, timeline))
    newest = timeline.description(timeline.periods[-1].description)
    if newest != record.present and not record.running:
        what = changes(say, newest, record.present)
        found.append(say("The configuration has been edited: {what}.", what=what))
    if found:
        found[-1] += " " + _how_to_answer(say, record.database, timeline)
    return [*found, *_outdated_baselines(record, end), *_restart(record, newest)]


def _unanswered(say: Words, database: Database, timeline: Timeline) -> Iterator[str]:
    for before, period in itertools.pairwise(timeline.periods):
        if period.settled:
            continue
        old = timeline.description(before.description)
        new = timeline.description(period.description)
        for change in changes_in(database, timeline):
            if change.since == period.since and change.status is Status.DATED:
                old = with_value(old, change.key, change.new)
        if old == new:
            continue
        when = timeline.calendar.iso(period.since)
        what = changes(say, old, new)
        yield say("The configuration changed on {when:time}: {what}.", when=when, what=what)


def _how_to_answer(say: Words, database: Database, timeline: Timeline) -> str:
    """A plain `rebuild` is not advised where it would undo a dated change."""
    if any(change.status is Status.DATED for change in changes_in(database, timeline)):
        return say(
            "Earlier days keep their own description. If the edit corrects a mistake, run "
            "`sunwitness rebuild --only-edits --reason TEXT`. If the plant itself changed on a "
            "certain day, also add `--from DAY`. Each run answers the newest edit."
        )
    return say(
        "Earlier days keep their own description. If the edit corrects a mistake, run "
        "`sunwitness rebuild --reason TEXT`. If the plant itself changed on a certain day, "
        "also add `--from DAY`."
    )


def still_unanswered(database: Database, timeline: Timeline) -> list[str]:
    """The older edits that a `rebuild` has left as they were."""
    found = [f"Still unanswered: {text}" for text in _unanswered(ENGLISH, database, timeline)]
    if found:
        found[-1] += " " + _how_to_answer(ENGLISH, database, timeline)
    return found


def redescribed(before: Timeline, after: Timeline) -> Iterator[str]:
    """What a correction changes in the description, and for which time."""
    for start, end, old, new in timeline_edits.changed_spans(before, after):
        if end - start > timeline_edits.APART_S:
            yield f"{_span_text(after, start, end)}: {changes(ENGLISH, old, new)}."


def kept_as_dated(timeline: Timeline, present: Description, read: range) -> Iterator[str]:
    """The sensors that do not have their present settings in the time that was read again."""
    for period, end in timeline.spans():
        if period.since >= read.stop or end <= read.start:
            continue
        arrays = timeline.description(period.description)["arrays"]
        for key, table in present["arrays"].items():
            then = arrays.get(key, table)["sensors"]
            names = [name for name, spec in table["sensors"].items() if then.get(name) != spec]
            if names:
                yield (
                    f"{_span_text(timeline, period.since, end)}: {', '.join(names)} of "
                    f"{table['name']} stays as `rebuild --from` dated it. Readings that are "
                    "impossible with the present settings are lost."
                )


def _span_text(timeline: Timeline, start: int, end: int) -> str:
    since = f"From {timeline.calendar.short(start)}" if start else "From the start"
    until = f" to {timeline.calendar.short(end)}" if end < END_OF_TIME else ""
    return since + until


def _outdated_baselines(record: Record, t: int) -> Iterator[str]:
    say = record.plant.words
    stored = record.database.baselines.read()
    if not stored:
        return
    for key in record.timeline.arrays(t):
        choice = choosing.choose(record.timeline, stored, key, t)
        if not choice.outdated:
            continue
        problem = say(
            "Baseline {n} of {array} no longer fits the description of the plant.",
            n=choice.outdated["number"],
            array=record.plant.array_title(record.name_of(key)),
        )
        if choice.raises_alarms:
            advice = say("The data sheet applies. Run `sunwitness commission` on a healthy period.")
        else:
            advice = say("No yield alarm is raised for it until `sunwitness rebuild` has been run.")
        yield f"{problem} {advice}"


def _restart(record: Record, newest: Description) -> Iterator[str]:
    """Ask for a restart if a running daemon reads its sensors by an earlier description."""
    say = record.plant.words
    now = record.now()
    is_sampling = now["live"] and now["t"] and time.time() - now["t"] <= now["max_age_s"]
    if not is_sampling:
        return
    running = record.timeline.description(now["description"])
    if any(_is_about_reading(key) for key, _, _ in descriptions.differences(running, newest)):
        yield say("The monitor still reads its sensors with the earlier settings. Restart it.")


def _is_about_reading(key: tuple[str, ...]) -> bool:
    match key:
        case ("sources" | "agent", *_) | ("arrays", _) | ("arrays", _, "sensors", *_):
            return True
    return False


def changes(say: Words, old: Description, new: Description) -> str:
    """What differs, with keys and values written as in the plant file."""
    arrays = old["arrays"] | new["arrays"]
    found = []
    for key, before, after in descriptions.differences(old, new):
        if key[0] == "arrays":
            # The description has the array's id where the plant file has its name.
            _, array_id, *rest = key
            key = ("arrays", arrays[array_id]["name"], *rest)
        found.append(_change(say, key, before, after))
    if len(found) > MAX_LISTED:
        found = [*found[:MAX_LISTED], say("and {n} more", n=len(found) - MAX_LISTED)]
    return "; ".join(found)


def _change(say: Words, key: tuple[str, ...], before: Any, after: Any) -> str:
    match key:
        case (_, _, "name"):
            return say("the array {before} is now called {after}", before=before, after=after)
    place = ".".join(key)
    is_table = isinstance(before or after, dict)
    if is_table and before is None:
        return say("`{key}` was added", key=place)
    if is_table:
        return say("`{key}` was removed", key=place)
    return say(
        "`{key}` from {before} to {after}",
        key=place,
        before=_shown(say, before),
        after=_shown(say, after),
    )


def _shown(say: Words, value: Any) -> str:
    if value is None:
        return say("its default")
    text = f"{value:.10g}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
    if len(text) > MAX_VALUE_LENGTH:
        return text[: MAX_VALUE_LENGTH - len("...")] + "..."
    return text


def beyond_rebuilding(old: Description, new: Description) -> Iterator[str]:
    """The parts of a change that stored intervals cannot follow, since they need the raw rows."""
    if old["sources"] != new["sources"] or old["agent"] != new["agent"]:
        yield f"Stored intervals keep their times and their length. To change those, use {_READ_AGAIN}."
    for key, table in new["arrays"].items():
        before = old["arrays"].get(key, {}).get("sensors", {})
        origins = [descriptions.origin(spec) for spec in before.values()]
        added = []
        moved = []
        scaled = []
        for name, spec in table["sensors"].items():
            was_read = descriptions.origin(spec) in origins
            if name not in before:
                if not was_read:
                    added.append(name)
            elif not was_read:
                moved.append(name)
            elif spec["unit"] != before[name]["unit"]:
                scaled.append(name)
        for names, text in (
            (added, "was not recorded then, and is left out"),
            (moved, "keeps the readings of its earlier column or register"),
            (scaled, "is converted, but readings that were impossible in the old unit are lost"),
        ):
            if names:
                yield f"On {table['name']}, {', '.join(names)} {text}. To mend that, use {_READ_AGAIN}."


def fixed_days(fixed: Mapping[str, Sequence[str]]) -> list[str]:
    """`fixed` has the first and last date for each reason."""
    causes = {
        stored_days.EXPIRED: "their intervals have expired (see agent.keep_intervals_days)",
        stored_days.ALTERED: "their intervals are not those in the chain (see `sunwitness verify`)",
    }
    return [
        f"Days from {dates[0]} to {dates[-1]} were not worked out again, because {causes[why]}. "
        f"To mend that, use {_READ_AGAIN}."
        for why, dates in fixed.items()
    ]


def refused_rows(refused: Mapping[str, Sequence[str]]) -> list[str]:
    """`refused` has the dates for each reason."""
    found = []
    for why, dates in refused.items():
        if not dates:
            continue
        count = "1 day" if len(dates) == 1 else f"{len(dates)} days"
        found.append(
            f"The rows of {count} from {dates[0]} to {dates[-1]} were not used, because the "
            f"stored intervals are {why}. With --replace, whole days are taken."
        )
    return found


def left_out(record: Record) -> list[str]:
    """The days with a broken seal. The record knows them only after its intervals were read."""
    say = record.plant.words
    dates = sorted(record.altered)
    if not dates:
        return []
    text = say.plural(
        "{n} day ({period}) had to be left out, because its stored readings have been changed. "
        "See `sunwitness verify`.",
        "{n} days ({period}) had to be left out, because their stored readings have been "
        "changed. See `sunwitness verify`.",
        len(dates),
        period=say.period(dates[0], dates[-1]),
    )
    return [text]
