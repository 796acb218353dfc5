"""A design year as one page, with its months as bars."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

from markupsafe import Markup

from agent.config.plant import Plant
from agent.web.svg import Plot, ticks
from agent.web.templating import render
from agent.web.time_charts import month_initials
from agent.words.language import Words


def _bars(
    say: Words, title: str, unit: str, series: Mapping[tuple[str, str], Sequence[float]]
) -> Markup:
    """`series` has twelve values for each (style, name). They are stacked."""
    stacks = [list(itertools.accumulate(max(0.0, v) for v in own)) for own in zip(*series.values())]
    top = max(1.0, *(stack[-1] for stack in stacks))
    plot = Plot(say, (0.5, 12.5), month_initials(say), ticks(0, top), unit, "", list(series))
    for month, stack in enumerate(stacks, 1):
        for (low, high), (style, _) in zip(itertools.pairwise([0.0, *stack]), series):
            plot.bar(month - 0.33, month + 0.33, low, high, style)
    return plot.picture(title)


def page(plant: Plant, year: Mapping[str, Any]) -> str:
    say, months = plant.words, year["months"]
    unit, per = ("MWh", 1000) if max(m["load_kwh"] for m in months) >= 10_000 else ("kWh", 1)

    def heat(key: str) -> list[float]:
        return [month[key] / per for month in months]

    titles = say("Heat by month"), say("Hours of stagnation")
    sources = {
        ("total", say("From the sun")): heat("delivered_kwh"),
        ("operation", say("From the boiler")): heat("auxiliary_kwh"),
        ("condition", say("Lost by the store")): heat("store_loss_kwh"),
    }
    standing = {("total", say("The store is full")): [month["stagnation_h"] for month in months]}
    charts = _bars(say, titles[0], unit, sources), _bars(say, titles[1], "h", standing)
    return render("design.html", plant, year=year, charts=zip(titles, charts))
