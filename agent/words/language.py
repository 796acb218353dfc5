"""Say a sentence in the plant's language, with its numbers and dates in the local form.

The English sentence in the code is the key of the gettext catalogue in `locale`. Figures stand in
braces, with one of Python's formats for numbers or one of `date`, `time`, `clock`, `month`,
`duration`, and for kWh `heat` or `mwh`.
"""

import functools
import string
from collections.abc import Iterable
from pathlib import Path
from typing import Any

LOCALE = Path(__file__).with_name("locale")
UNKNOWN = "–"


def N_(text: str) -> str:  # noqa: N802
    """Marks a sentence in a table for the catalogue. It is translated where it is said."""
    return text


# Translators: how this number is written. Change only the two signs.
_NUMBER = N_("1,234.5")
MONTHS = (
    N_("January"), N_("February"), N_("March"), N_("April"), N_("May"), N_("June"), N_("July"),
    N_("August"), N_("September"), N_("October"), N_("November"), N_("December"),
)  # fmt: skip


class Words(string.Formatter):
    """Call it with an English sentence and its figures. Code names it `say`."""

    def __init__(self, language: str, catalogue: dict[str, list[str]]) -> None:
        self.language, self._catalogue = language, catalogue
        number = self(_NUMBER)
        self.decimal_sign = number[5]
        self._signs = str.maketrans(",.", number[1] + number[5])

    def __call__(self, text: str, /, **figures: Any) -> str:
        text = self._catalogue.get(text, [text])[0]
        return self.vformat(text, (), figures) if figures else text

    def plural(self, one: str, several: str, n: int, /, **figures: Any) -> str:
        """All three languages have one form for 1, and one for the rest."""
        text = self._catalogue.get(one, [one, several])[n != 1]
        return self.vformat(text, (), figures | {"n": n})

    def listed(self, items: Iterable[str]) -> str:
        *others, last = items
        return self("{others} and {last}", others=", ".join(others), last=last) if others else last

    def period(self, first: str, last: str) -> str:
        if first == last:
            return self._date(first)
        return self("{first:date} to {last:date}", first=first, last=last)

    def format_field(self, value: Any, format_spec: str) -> str:
        return self.figure(value, format_spec)

    def figure(self, value: Any, form: str = ".2f") -> str:
        if value is None or value != value:
            return UNKNOWN
        if form in ("date", "time", "clock", "month", "duration", "heat", "mwh"):
            return str(getattr(self, "_" + form)(value))
        if not isinstance(value, int | float):
            return str(value)
        if form[-1:] in ("f", "%") and "z" not in form:  # no minus zero
            form = form[0] + "z" + form[1:] if form[0] == "+" else "z" + form
        text = format(value, form).translate(self._signs)
        return self("{number}%", number=text[:-1]) if form.endswith("%") else text

    def _date(self, iso: str) -> str:
        # Translators: the form of a date.
        return self("{year}-{month}-{day}", year=iso[:4], month=iso[5:7], day=iso[8:10])

    def _clock(self, iso: str) -> str:
        # Translators: the form of a time of day.
        return self("{hour}:{minute}", hour=iso[11:13], minute=iso[14:16])

    def _time(self, iso: str) -> str:
        return f"{self._date(iso)} {self._clock(iso)}"

    def _month(self, iso: str) -> str:
        return f"{self(MONTHS[int(iso[5:7]) - 1])} {iso[:4]}"

    def _duration(self, seconds: float) -> str:
        if seconds < 89.5 * 60:
            return self.plural("{n} minute", "{n} minutes", max(0, round(seconds / 60)))
        if seconds < 47.5 * 3600:
            return self.plural("{n} hour", "{n} hours", round(seconds / 3600))
        return self.plural("{n:,} day", "{n:,} days", round(seconds / 86400))

    def _mwh(self, kwh: float) -> str:
        return self.figure(kwh / 1000, ",.3f" if abs(kwh) < 100 else ",.2f") + " MWh"

    def _heat(self, kwh: float) -> str:
        if abs(kwh) < 10_000:
            return self.figure(kwh, ",.1f" if 0 < abs(kwh) < 10 else ",.0f") + " kWh"
        return self.figure(kwh / 1000, ",.1f" if abs(kwh) < 100_000 else ",.0f") + " MWh"


ENGLISH = Words("en", {})


@functools.cache
def words_in(language: str) -> Words:
    if language == "en":
        return ENGLISH
    import polib

    catalogue = {
        entry.msgid: [text for _, text in sorted(entry.msgstr_plural.items())] or [entry.msgstr]
        for entry in polib.pofile(str(LOCALE / f"{language}.po")).translated_entries()
    }
    return Words(language, catalogue)
