"""What a caster says is untrusted."""

import pytest

from bynav_driver.corrections.ntrip_failures import LONGEST_PAGE, LONGEST_QUOTE, plain_text


@pytest.mark.parametrize(
    ("said", "shown"),
    [
        (b"<h1>Banned</h1>\r\n<p>for 10&nbsp;min &amp; more</p>", "Banned for 10 min & more"),
        (b"<style>p {}</style><!-- a > b --><script>x()</script>No<a href=", "No"),
        (b"\x1b[2J\x1b[31mred\x07\x00\xe2\x80\xae\nline", "red line"),
        (b"&lt;b&gt;bold&#27;", "b bold"),
        (b"x" * 100_000, "x" * (LONGEST_QUOTE - 3) + "..."),
    ],
    ids=["page", "scripts", "controls", "escaped markup", "long"],
)
def test_markup_and_controls_go_and_the_length_is_bounded(said, shown):
    assert plain_text(said, ["", " "]) == shown


@pytest.mark.parametrize(
    ("password", "echo"),
    [
        ("hunter22", b"HUNTER22"),
        ("hunter22", b"hun<b>ter</b>22"),
        ("hunter22", b"hun\x00ter&#50;2"),
        ("hunter22", b" " * (LONGEST_PAGE - 10) + b"hunter22"),
        ("a<b>c&d", b"a<b>c&d"),
        ("a<b>c&d", b"a&lt;b&gt;c&amp;d"),
        ("p w:d", b"p%20w%3Ad"),
        ("wörd", "wörd".encode("latin-1")),
    ],
    ids=["case", "tags", "entities", "cut", "markup", "escaped", "URL", "Latin-1"],
)
def test_the_password_is_hidden_however_it_is_echoed(password, echo):
    assert plain_text(b"bad " + echo, [password]) == "bad ***"
