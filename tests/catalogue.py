"""Collect the sentences in the code. `python -m tests.catalogue` writes them into the catalogue."""

from babel.messages import Catalog, pofile
from babel.messages.extract import extract_from_dir

from agent.words.language import LOCALE
from tests.support import ROOT

LANGUAGES = ("de", "da")
TEMPLATE = LOCALE / "sunwitness.pot"
METHODS = [("**.py", "python"), ("**/templates/**.html", "jinja2.ext:babel_extract")]
KEYWORDS = {"say": None, "words": None, "self": None, "N_": None, "plural": (1, 2)}


def in_the_code():
    catalogue = Catalog(project="Sunwitness", header_comment="# Made by `make words`.", fuzzy=False)
    for path, _, text, comments, _ in extract_from_dir(
        ROOT / "agent", METHODS, {"**.html": {"silent": "false"}}, KEYWORDS, ["Translators:"]
    ):
        if text:
            catalogue.add(text, locations=[(f"agent/{path}", None)], auto_comments=comments)
    for message in catalogue:
        message.flags.discard("python-format")
    return catalogue


def read(path):
    with open(path, "rb") as file:
        return pofile.read_po(file, abort_invalid=True)


def write(path, catalogue):
    with open(path, "wb") as file:
        pofile.write_po(file, catalogue, width=100, ignore_obsolete=True, include_lineno=False)


if __name__ == "__main__":
    template = in_the_code()
    template.creation_date = read(TEMPLATE).creation_date
    write(TEMPLATE, template)
    for language in LANGUAGES:
        translated = read(LOCALE / f"{language}.po")
        translated.update(template, no_fuzzy_matching=True)
        write(LOCALE / f"{language}.po", translated)
