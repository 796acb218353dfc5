"""Say a sentence in the plant's language, with its numbers and dates in the local form.

The English sentence in the code is the key of the gettext catalogue in `locale`. Figures stand in
braces, with one of Python's formats for numbers or one of `date`, `time`, `clock`, `month`,
`duration`, and for kWh `heat` or `mwh`.
"""

import functools
import string
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

LOCALE = Path(__file__).with_name("locale")
UNKNOWN = "–"

# A duration is given in the smaller unit for as long as it rounds to under 90 minutes or 48 hours.
MINUTES_BELOW_S = 89.5 * 60
HOURS_BELOW_S = 47.5 * 3600
MWH_FROM_KWH = 10_000  # From here on, heat is given in MWh.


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
        self.language = language
        self._catalogue = catalogue
        thousands_sign, self.decimal_sign = (sign for sign in self(_NUMBER) if not sign.isdigit())
        self._signs = str.maketrans({",": thousands_sign, ".": self.decimal_sign})
        self._named_forms: dict[str, Callable[[Any], str]] = {
            "date": self._date,
            "time": self._time,
            "clock": self._clock,
            "month": self._month,
            "duration": self._duration,
            "heat": self._heat,
            "mwh": self._mwh,
        }

    def __call__(self, text: str, /, **figures: Any) -> str:
        if text in self._catalogue:
            text = self._catalogue[text][0]
        return self.vformat(text, (), figures) if figures else text

    def plural(self, one: str, several: str, n: int, /, **figures: Any) -> str:
        """All three languages have one form for 1, and one for the rest."""
        forms = self._catalogue.get(one, [one, several])
        text = forms[0] if n == 1 else forms[1]
        return self.vformat(text, (), figures | {"n": n})

    def listed(self, items: Iterable[str]) -> str:
        *others, last = items
        if not others:
            return last
        return self("{others} and {last}", others=", ".join(others), last=last)

    def period(self, first: str, last: str) -> str:
        if first == last:
            return self._date(first)
        return self("{first:date} to {last:date}", first=first, last=last)

    def format_field(self, value: Any, format_spec: str) -> str:
        return self.figure(value, format_spec)

    def figure(self, value: Any, form: str = ".2f") -> str:
        if value is None or value != value:
            return UNKNOWN
        if form in self._named_forms:
            return self._named_forms[form](value)
        if not isinstance(value, int | float):
            return str(value)
        text = format(value, _without_minus_zero(form)).translate(self._signs)
        if form.endswith("%"):
            return self("{number}%", number=text.removesuffix("%"))
        return text

    def _date(self, iso: str) -> str:
        # Translators: the form of a date.
        return self("{year}-{month}-{day}", year=iso[:4], month=iso[5:7], day=iso[8:10])

    def _clock(self, iso: str) -> str:
        # Translators: the form of a time of day.
        return self("{hour}:{minute}", hour=iso[11:13], minute=iso[14:16])

    def _time(self, iso: str) -> str:
        return f"{self._date(iso)} {self._clock(iso)}"

    def _month(self, iso: str) -> str:
        name = MONTHS[int(iso[5:7]) - 1]
        return f"{self(name)} {iso[:4]}"

    def _duration(self, seconds: float) -> str:
        if seconds < MINUTES_BELOW_S:
            return self.plural("{n} minute", "{n} minutes", max(0, round(seconds / 60)))
        if seconds < HOURS_BELOW_S:
            return self.plural("{n} hour", "{n} hours", round(seconds / 3600))
        return self.plural("{n:,} day", "{n:,} days", round(seconds / 86400))

    def _mwh(self, kwh: float) -> str:
        return self.figure(kwh / 1000, ",.3f" if abs(kwh) < 100 else ",.2f") + " MWh"

    def _heat(self, kwh: float) -> str:
        if abs(kwh) < MWH_FROM_KWH:
            return self.figure(kwh, ",.1f" if 0 < abs(kwh) < 10 else ",.0f") + " kWh"
        return self.figure(kwh / 1000, ",.1f" if abs(kwh) < 100_000 else ",.0f") + " MWh"


def _without_minus_zero(form: str) -> str:
    """Add the option "z" to a format, so that -0.001 is written as 0.0 and not as -0.0."""
    if "z" in form or not form.endswith(("f", "%")):
        return form
    if form.startswith("+"):
        return "+z" + form.removeprefix("+")
    return "z" + form


ENGLISH = Words("en", {})


@functools.cache
def words_in(language: str) -> Words:
    if language == "en":
        return ENGLISH
    import polib

    catalogue = {}
    for entry in polib.pofile(str(LOCALE / f"{language}.po")).translated_entries():
        plural_forms = [text for _, text in sorted(entry.msgstr_plural.items())]
        catalogue[entry.msgid] = plural_forms or [entry.msgstr]
    return Words(language, catalogue)
