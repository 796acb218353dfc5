"""A design year as one page, with its months as bars."""

from collections.abc import Mapping, Sequence
from typing import Any

from agent.config.plant import Plant
from agent.web import time_charts
from agent.web.curves import Chart
from agent.web.svg import Legend
from agent.web.templating import render
from agent.words.language import Words


def _bars(say: Words, title: str, unit: str, series: Mapping[Legend, Sequence[float]]) -> Chart:
    """Each series has twelve values. They are stacked."""
    legend = list(series)
    stacks = [time_charts.stacked(values) for values in zip(*series.values())]
    top = max(1.0, *(stack[-1] for stack in stacks))
    plot = time_charts.month_plot(say, top, unit, legend)
    for month, stack in enumerate(stacks, 1):
        time_charts.draw_stack(plot, month, stack, legend)
    return Chart(title, plot.picture(title))


def page(plant: Plant, year: Mapping[str, Any]) -> str:
    say = plant.words
    months = year["months"]
    unit, unit_kwh = time_charts.heat_unit(max(month["load_kwh"] for month in months))

    def heat(key: str) -> list[float]:
        return [month[key] / unit_kwh for month in months]

    sources = {
        Legend("total", say("From the sun")): heat("delivered_kwh"),
        Legend("operation", say("From the boiler")): heat("auxiliary_kwh"),
        Legend("condition", say("Lost by the store")): heat("store_loss_kwh"),
    }
    hours = [month["stagnation_h"] for month in months]
    stagnation = {Legend("total", say("The store is full")): hours}
    charts = [
        _bars(say, say("Heat by month"), unit, sources),
        _bars(say, say("Hours of stagnation"), "h", stagnation),
    ]
    return render("design.html", plant, year=year, charts=charts)
