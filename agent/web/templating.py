"""Fill a template in the plant's language."""

import functools
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from agent.config.plant import Plant
from agent.guarantee import wording
from agent.record import journal
from agent.views import alarms, yields
from agent.web import svg
from agent.words import names
from agent.words.language import Words

SIGNS = {"ok": "✓", "warning": "!", "alarm": "✕", "unknown": "?", "info": "i"}
VERDICT_SIGNS = {
    "ok": "✓",
    "low": "▼",
    "high": "▲",
    "no_sun": "○",
    "no_demand": "□",
    "no_data": "?",
    "open": "…",
}


def _with_code(text: str) -> Markup:
    """Commands and keys stand between backticks."""
    parts = []
    for n, part in enumerate(text.split("`")):
        is_code = n % 2 == 1
        parts.append(Markup("<code>{}</code>").format(part) if is_code else part)
    return Markup("").join(parts)


@functools.cache
def _environment(say: Words) -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        auto_reload=False,
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"figure": say.figure, "unit": names.unit, "with_code": _with_code}
    templates.globals |= {
        "say": say,
        "plural": say.plural,
        "names": names,
        "SIGNS": SIGNS,
        "key": svg.key,
        "VERDICT_SIGNS": VERDICT_SIGNS,
        "wording": wording,
        "alarm_words": alarms,
        "yields": yields,
        "note_heading": journal.heading,
    }
    return templates


def render(template: str, plant: Plant, **context: Any) -> str:
    return _environment(plant.words).get_template(template).render(context, plant=plant)
