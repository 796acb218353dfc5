"""What alerts say. One about alarms is given those of one cause, the first first."""

from collections.abc import Iterable, Sequence

from agent.config.plant import Plant
from agent.views import alarms as alarm_views
from agent.views.alarms import ShownAlarm
from agent.words import names

Alert = dict[str, str]

MAX_IN_SUBJECT = 3  # A subject names at most this many arrays. More are counted.


def alert(plant: Plant, tone: str, subject: str, *paragraphs: Iterable[str]) -> Alert:
    """Each paragraph is given as its lines. Empty ones are left out."""
    # The title must be one line, since it becomes a mail header.
    title = " ".join(f"{plant.name}: {subject}".split())
    texts = ("\n".join(filter(None, lines)) for lines in paragraphs)
    return {"tone": tone, "title": title, "body": "\n\n".join(filter(None, texts))}


def link(plant: Plant, path: str = "/") -> str:
    return plant.web.url.rstrip("/") + path if plant.web.url else ""


def link_to(plant: Plant, alarm: ShownAlarm) -> str:
    return link(plant, f"/alarms/{alarm['id']}") if alarm.get("id") else ""


def raised(
    plant: Plant, alarms: Sequence[ShownAlarm], named: Sequence[str] = (), is_reminder: bool = False
) -> Alert:
    """`named` may hold further arrays, which can be expected to raise the same alarm."""
    say = plant.words
    first = alarms[0]
    subject = f"{say(names.SEVERITIES[first['severity']])}: {heading(plant, alarms)}"
    if is_reminder:
        subject = say("Reminder. {subject}", subject=subject)
    finding = [first["text"], alarm_views.confidence(plant, first), *_facts(plant, alarms)]
    if not is_reminder:
        finding.append(_also_exposed(plant, alarms, named))
    checks = [say("What to check, in this order:")]
    checks += [f"{n}. {check}" for n, check in enumerate(first["checks"], 1)]
    if address := link_to(plant, first):
        closing = [say("See the measurements, and acknowledge it:"), address]
    else:
        closing = [say("You can acknowledge it on the plant's status page.")]
    return alert(plant, first["severity"], subject, finding, checks, closing)


def ended(plant: Plant, alarms: Sequence[ShownAlarm]) -> Alert:
    first = alarms[0]
    subject = plant.words("All clear, no longer the case: {title}", title=heading(plant, alarms))
    finding = [first["text"], *_facts(plant, alarms)]
    return alert(plant, "clear", subject, finding, [link_to(plant, first)])


def withdrawn(plant: Plant, alarms: Sequence[ShownAlarm], faults: Sequence[ShownAlarm]) -> Alert:
    """It does not repeat what the alarm claimed. `faults` are measuring faults found since."""
    say = plant.words
    first = alarms[0]
    subject = f"{say('Withdrawn')}: {heading(plant, alarms)}"
    reason = [first["why_withdrawn"], say("Please disregard it, and any figures that it gave.")]
    titles = dict.fromkeys(fault["title"] for fault in faults)
    reason += [say("This has been found since: {title}.", title=title) for title in titles]
    facts = [alarm_views.course(plant, first), *(_place(plant, alarm) for alarm in alarms)]
    return alert(plant, "info", subject, reason, facts, [link_to(plant, first)])


def heading(plant: Plant, alarms: Sequence[ShownAlarm]) -> str:
    say = plant.words
    titles = list(dict.fromkeys(plant.array_title(alarm["array"]) for alarm in alarms))
    if len(titles) == 1:
        return alarm_views.heading(plant, alarms[0])
    if len(titles) > MAX_IN_SUBJECT:
        return f"{alarms[0]['title']} ({say('{n} arrays', n=len(titles))})"
    return f"{alarms[0]['title']} ({say.listed(titles)})"


def _facts(plant: Plant, alarms: Sequence[ShownAlarm]) -> list[str]:
    """Each further array has a line, with whatever is different there."""
    first, *others = alarms
    common = _sentences(plant, first)
    lines = [alarm_views.loss(plant, first), alarm_views.course(plant, first), _place(plant, first)]
    for alarm in others:
        own = [sentence for sentence in _sentences(plant, alarm) if sentence not in common]
        parts = [_place(plant, alarm), *own, alarm_views.loss(plant, alarm)]
        lines.append(" ".join(filter(None, parts)))
    return lines


def _sentences(plant: Plant, alarm: ShownAlarm) -> list[str]:
    return [alarm["text"], alarm_views.course(plant, alarm)]


def _place(plant: Plant, alarm: ShownAlarm) -> str:
    say = plant.words
    place = say("Array: {array}.", array=plant.array_title(alarm["array"]))
    if alarm.get("id"):
        place += " " + say("Alarm number: {n}.", n=alarm["id"])
    return place


def _also_exposed(plant: Plant, alarms: Sequence[ShownAlarm], named: Sequence[str]) -> str:
    say = plant.words
    alarmed = {alarm["array"] for alarm in alarms}
    others = [plant.array_title(name) for name in named if name not in alarmed]
    if not others:
        return ""
    return say(
        "The same sensor or logger also serves {arrays}. "
        "If the fault shows there too, no further alert is sent.",
        arrays=say.listed(others),
    )
