"""Keeps text from the input from being read as markup or as a formula."""

import html
import re

# Control characters, the surrogates of a file name that is not UTF-8, and two that XML forbids.
_ILLEGAL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def for_xml(text: str) -> str:
    """Escapes text to be the content of an XML element."""
    return html.escape(_legal(text), quote=False)


def for_spreadsheet(text: str) -> str:
    """Quotes text as a CSV cell. An apostrophe goes before what could start a formula."""
    # Where the decimal mark is a comma, a spreadsheet starts a new cell at each semicolon.
    text = re.sub(r"""(^|;)(?=[\s"]*[-+=@])""", r"\1'", _legal(text))
    return '"' + text.replace('"', '""') + '"' if re.search('[",;]', text) else text


def _legal(text: str) -> str:
    return _ILLEGAL.sub("\N{REPLACEMENT CHARACTER}", text)
