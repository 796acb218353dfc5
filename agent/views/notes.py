"""What a reader of the figures must be told about the record itself."""

import json
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from agent.config import description as descriptions
from agent.config.description import Description
from agent.record import baseline_choice as choosing
from agent.record import stored_days
from agent.record.record import Record
from agent.record.time_filter import FUTURE_S
from agent.words.language import Words

MAX_LISTED = 8  # changes in one sentence
_READ_AGAIN = "`sunwitness replay --replace` with the files of that time"


def with_details(say: Words, sentence: str, details: str) -> str:
    """`details` are a device's or the log's own words, and so in English."""
    details = details.replace("`", "'").rstrip(".")
    return sentence + " " + say("Details for a technician: `{details}`.", details=details)


def about_output(say: Words, name: str, account: Mapping[str, Any]) -> list[str]:
    """That it fails, and that it has lost messages, as far as either is so."""
    found, figures = [], {**account, "name": name}
    if account["problem"]:
        text = say("Messages cannot be sent through “{name}”. Waiting: {queued:,}.", **figures)
        found.append(with_details(say, text, account["problem"]))
    if account["dropped"] or account["rejected"]:
        text = say(
            "Messages for “{name}” were lost: {dropped:,} because too many were waiting, and "
            "{rejected:,} because the receiver refused them.", **figures,
        )  # fmt: skip
        reason = account.get("rejection")
        found.append(with_details(say, text, reason) if reason else text)
    return found


def about_figures(record: Record) -> list[str]:
    """For every command, page and report that shows figures."""
    found, span, say = edits(record), record.span(), record.plant.words
    if span and span[1] > time.time() + FUTURE_S and not record.running:
        found.append(say(
            "The record reaches into the future, to {when:time}. If the system clock is right, take "
            "that back with `sunwitness rewind --to TIME --reason TEXT`.",
            when=record.plant.calendar.iso(span[1]),
        ))  # fmt: skip
    return found


def edits(record: Record) -> list[str]:
    """Changes of the configuration that nobody has settled yet."""
    timeline, span, say, found = record.timeline, record.span(), record.plant.words, []
    if not span:
        return []
    newest = timeline.description(timeline.periods[-1].description)
    for before, period in zip(timeline.periods, timeline.periods[1:]):
        if not period.settled:
            old, new = (timeline.description(p.description) for p in (before, period))
            when, what = record.plant.calendar.iso(period.since), changes(say, old, new)
            found.append(
                say("The configuration changed on {when:time}: {what}.", when=when, what=what)
            )
    if newest != record.present and not record.running:
        what = changes(say, newest, record.present)
        found.append(say("The configuration has been edited: {what}.", what=what))
    if found:
        found[-1] += " " + say(
            "Earlier days keep their own description. If the edit corrects a mistake, run "
            "`sunwitness rebuild --reason TEXT`. If the plant itself changed on a certain day, "
            "also add `--from DAY`."
        )
    return found + list(_outdated_baselines(record, span[1])) + list(_restart(record, newest))


def _outdated_baselines(record: Record, t: int) -> Iterator[str]:
    stored, plant = record.database.baselines.read(), record.plant
    say = plant.words
    for key in record.timeline.arrays(t) if stored else ():
        choice = choosing.choose(record.timeline, stored, key, t)
        if choice.outdated:
            yield say(
                "Baseline {n} of {array} no longer fits the description of the plant.",
                n=choice.outdated["number"], array=plant.array_title(record.name_of(key)),
            ) + " " + (
                say("The data sheet applies. Run `sunwitness commission` on a healthy period.")
                if choice.raises_alarms
                else say("No yield alarm is raised for it until `sunwitness rebuild` has been run.")
            )  # fmt: skip


def _restart(record: Record, newest: Description) -> Iterator[str]:
    now, say = record.now(), record.plant.words
    if now["live"] and now["t"] and time.time() - now["t"] <= now["max_age_s"]:
        running = record.timeline.description(now["description"])
        if any(_is_about_reading(key) for key, _, _ in descriptions.differences(running, newest)):
            yield say("The monitor still reads its sensors with the earlier settings. Restart it.")


def _is_about_reading(key: tuple[str, ...]) -> bool:
    return key[0] in ("sources", "agent") or (key[0] == "arrays" and key[2:3] in ((), ("sensors",)))


def changes(say: Words, old: Description, new: Description) -> str:
    """Keys and values are written as in the plant file."""
    tables, found = old["arrays"] | new["arrays"], []
    for key, before, after in descriptions.differences(old, new):
        place = ".".join((key[0], tables[key[1]]["name"], *key[2:]) if key[0] == "arrays" else key)
        if key[2:] == ("name",):
            found.append(
                say("the array {before} is now called {after}", before=before, after=after)
            )
        elif not isinstance(before or after, dict):
            before, after = (
                say("its default") if v is None else _shown(v) for v in (before, after)
            )
            found.append(
                say("`{key}` from {before} to {after}", key=place, before=before, after=after)
            )
        elif before is None:
            found.append(say("`{key}` was added", key=place))
        else:
            found.append(say("`{key}` was removed", key=place))
    if len(found) > MAX_LISTED:
        found[MAX_LISTED:] = [say("and {n} more", n=len(found) - MAX_LISTED)]
    return "; ".join(found)


def _shown(value: Any) -> str:
    text = f"{value:.10g}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 60 else text[:57] + "..."


def beyond_rebuilding(old: Description, new: Description) -> Iterator[str]:
    """What stored intervals cannot follow of a change, since only the raw rows hold it."""
    if old["sources"] != new["sources"] or old["agent"] != new["agent"]:
        yield f"Stored intervals keep their times and their length. To change those, use {_READ_AGAIN}."
    for key, table in new["arrays"].items():
        before = old["arrays"].get(key, {}).get("sensors", {})
        origins = [descriptions.origin(spec) for spec in before.values()]
        added, moved, scaled = list[str](), list[str](), list[str]()
        for name, spec in table["sensors"].items():
            if descriptions.origin(spec) not in origins:
                (moved if name in before else added).append(name)
            elif name in before and spec["unit"] != before[name]["unit"]:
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
    return [
        f"The rows of {len(dates)} day{'s' * (len(dates) > 1)} from {dates[0]} to {dates[-1]} were "
        f"not used, because the stored intervals are {why}. With --replace, whole days are taken."
        for why, dates in refused.items()
        if dates
    ]


def left_out(record: Record) -> list[str]:
    """After reading intervals."""
    say, dates = record.plant.words, sorted(record.altered)
    return [
        say.plural(
            "{n} day ({period}) had to be left out, because its stored readings have been changed. "
            "See `sunwitness verify`.",
            "{n} days ({period}) had to be left out, because their stored readings have been "
            "changed. See `sunwitness verify`.",
            len(dates), period=say.period(dates[0], dates[-1]),
        )
        for _ in dates[:1]
    ]  # fmt: skip
