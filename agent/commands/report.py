import calendar
import datetime as dt
from contextlib import AbstractContextManager
from pathlib import Path

import click

from agent.commands import options
from agent.commands.options import period_options, stored
from agent.common.times import AFTER_ALL_DATES
from agent.errors import InputError
from agent.guarantee import bundle_reading
from agent.record.record import Record


@click.command()
@options.config_options
@options.bundle_option
@click.option("--month", type=click.DateTime(["%Y-%m"]), metavar="YYYY-MM")
@click.option(
    "--year", type=options.YEAR, help="Contract year, or calendar year. Default: the latest."
)
@period_options()
@click.option(
    "-o", "--output", type=options.FILE, help="Default: named after the plant and the period."
)
def report(
    config: Path | None,
    state: Path | None,
    bundle: Path | None,
    month: dt.datetime | None,
    year: int | None,
    first: str | None,
    last: str | None,
    output: Path | None,
) -> None:
    """Write a report on a month or a contract year, as one HTML file."""
    from agent.web import report as reporting

    periods = [each for each in (month, year, first or last) if each]
    if len(periods) > 1:
        raise InputError("give only one of --month, --year, and --from with --to.")
    with _opened(config, state, bundle) as record:
        if month:
            _, length = calendar.monthrange(month.year, month.month)
            first = f"{month:%Y-%m}-01"
            last = f"{month:%Y-%m}-{length}"
        elif not (first or last):
            first, last = reporting.default_period(record, year)
        if bundle:
            bundle_reading.check_has_rows(record, first, last)
        html = reporting.render(record, first or "", last or AFTER_ALL_DATES)
        options.print_notes_about_figures(record)
    output = output or Path(f"{record.plant.site.id}-{first or 'start'}-{last or 'end'}.html")
    output.write_text(html, encoding="utf-8", errors="replace")
    click.echo(f"Wrote {output}.")


def _opened(
    config: Path | None, state: Path | None, bundle: Path | None
) -> AbstractContextManager[Record]:
    if bundle:
        return options.bundled(bundle)
    return stored(*options.locate(config, state), quiet=True)
