"""The report and CSV files of any period. They take long, so only one is made at a time."""

import datetime as dt
import tempfile
import threading
import urllib.parse
from collections.abc import Iterable
from typing import IO

import bottle

from agent.common.times import AFTER_ALL_DATES
from agent.record.record import Record
from agent.views import export
from agent.web import report, request_fields
from agent.web.templating import render
from agent.words.language import N_

MAX_REPORT_DAYS = 20_000  # A report holds the days of all its arrays in memory.
MAX_CSV_BYTES = 256 << 20  # A file must not fill the disk.
IN_MEMORY_BYTES = 1 << 20  # A larger file is made on the disk.
_TOO_MUCH = N_("That is too much for one file. Choose a shorter period.")
_NOTHING_STORED = N_("Nothing is stored for that period.")


class Downloads:
    def __init__(self) -> None:
        self._busy = threading.Lock()

    def page(self, record: Record) -> str:
        stored = record.span() and record.database.days.span()
        period = report.default_period(record, None) if stored else None
        return render(
            "downloads.html", record.plant, stored=stored, period=period, arrays=record.names()
        )

    def file(self, record: Record, what: str) -> IO[bytes]:
        """`what` is report.html, days.csv or intervals.csv."""
        first, last = self._period(record)
        names = record.names_within(request_fields.query("array"), first, last)
        stem, _, ending = what.partition(".")
        if ending == "html":
            _check_report(record, first, last)
        if not self._busy.acquire(blocking=False):
            raise request_fields.Refusal(
                429, N_("Another file is being made. Try again in a minute.")
            )
        try:
            if ending == "html":
                file = _spooled([report.render(record, first, last)])
            else:
                decimal = "comma" if request_fields.query("decimal") == "comma" else "point"
                columns, rows = export.table(record, stem, names, first, last)
                file = _spooled(export.csv_lines(columns, rows, decimal))
        finally:
            self._busy.release()
        title = urllib.parse.quote(f"{record.plant.site.id}-{stem}-{first}-{last}.{ending}")
        bottle.response.content_type = f"text/{ending}; charset=utf-8"
        bottle.response.headers["Content-Disposition"] = f"attachment; filename*=UTF-8''{title}"
        return file

    def _period(self, record: Record) -> tuple[str, str]:
        """The period that was asked for, cut to the stored time."""
        first, last = request_fields.period(request_fields.query)
        if span := record.span():
            start, end = span
            calendar = record.timeline.calendar
            first = max(first or "", calendar.day(start)[0])
            last = min(last or AFTER_ALL_DATES, calendar.day(end - 1)[0])
            if first <= last:
                return first, last
        raise request_fields.Refusal(404, _NOTHING_STORED)


def _check_report(record: Record, first: str, last: str) -> None:
    days = (dt.date.fromisoformat(last) - dt.date.fromisoformat(first)).days + 1
    if days * len(record.names()) > MAX_REPORT_DAYS:
        raise request_fields.Refusal(413, _TOO_MUCH)
    if not record.days(first=first, last=last, brief=True):
        raise request_fields.Refusal(404, _NOTHING_STORED)


def _spooled(texts: Iterable[str]) -> IO[bytes]:
    """Made whole before it is sent, so that a slow client holds up nothing. The server closes it."""
    file = tempfile.SpooledTemporaryFile(IN_MEMORY_BYTES)  # noqa: SIM115
    try:
        for text in texts:
            file.write(text.encode())
            if file.tell() > MAX_CSV_BYTES:
                raise request_fields.Refusal(413, _TOO_MUCH)
    except BaseException:
        file.close()
        raise
    file.seek(0)
    return file
