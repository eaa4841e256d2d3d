"""`bynav report`, run as a user runs it."""

import base64
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
from support.field import assert_one_line, on_terminal, simulated_file
from support.process import ROOT, bynav

from bynav_driver import protocol as p

PLOTS = {"Track by fix type", "Accuracy", "Satellites", "Speed", "Attitude", "IMU", "Data gaps"}


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.plots, self.words = set(), [], {}, []
        self.feed(path.read_text())
        self.text = " ".join(self.words)

    def handle_starttag(self, tag, attributes):
        values = dict(attributes)
        self.tags.add(tag)
        self.links += [values[name] for name in ("src", "href") if name in values]
        if tag == "img":
            svg = base64.b64decode(values["src"].partition(",")[2])
            assert ElementTree.fromstring(svg).tag.endswith("svg")
            self.plots[values["alt"]] = svg.decode()

    def handle_data(self, data):
        self.words += data.split()


def report(source, folder, *options):
    result = bynav("report", source, "-o", folder / "page.html", *options)
    assert (result.returncode, result.stderr) == (0, "")
    return Page(folder / "page.html")


def test_a_simulated_drive_gives_a_page_that_needs_nothing_else(tmp_path):
    path = simulated_file(tmp_path / "drive.bin", 12, antennas_swapped=True)
    (tmp_path / "drive.html").write_text("mine")
    assert_one_line(bynav("report", path), "--force")
    assert (tmp_path / "drive.html").read_text() == "mine"
    status, shown = on_terminal("report", path, "--force")
    assert (status, "Reading" in shown) == (0, True), shown
    page = Page(tmp_path / "drive.html")
    assert set(page.plots) == PLOTS
    assert all(link.startswith("data:") for link in page.links)
    assert not re.search(r"https?:|url\(|@import", (tmp_path / "drive.html").read_text())
    for words in ("Duration 12 s", "Time in RTK fixed 100%", "fault baseline direction", "X1-5"):
        assert words in page.text
    assert "m/s²" in page.plots["IMU"]


def test_nmea_alone_is_coloured_by_fix_type_and_text_is_escaped(tmp_path):
    qualities = [p.FixQuality(4)] * 15 + [p.FixQuality(1)] * 6
    sentences = [
        p.Gga("GP", 1000.0 + n, 48.0 + n * 1e-5, 11.0, quality, 12, 1.0, 500.0, 47.0)
        for n, quality in enumerate(qualities)
    ]
    path = tmp_path / "<img src=x>.log"
    path.write_bytes(b"".join(map(p.encode, [p.Version(firmware="<script>&"), *sentences])))
    page = report(path, tmp_path)
    assert set(page.plots) == PLOTS - {"Speed", "Attitude", "IMU"}
    assert "RTK fixed 75.0% Single 25.0%" in page.text
    assert all(colour in page.plots["Track by fix type"] for colour in ("#009e73", "#e69f00"))
    assert "<img src=x>.log" in page.text
    assert "firmware <script>&" in page.text
    assert "script" not in page.tags
    assert "x" not in page.links


def test_no_fix_is_said_and_not_drawn(tmp_path):
    page = report(simulated_file(tmp_path / "indoors.bin", 3, cold_start=10), tmp_path)
    assert "Track by fix type" not in page.plots
    assert "fault position no fix" in page.text


def test_one_line_is_enough(tmp_path):
    lines = (ROOT / "test/protocol/examples.asc").read_text().splitlines()
    (path := tmp_path / "one.asc").write_text(next(x for x in lines if x.startswith("#BESTPOSA")))
    page = report(path, tmp_path)
    assert "Track by fix type" in page.plots
    assert "Single 100%" in page.text


def test_a_capture(tmp_path, captures):
    page = report(captures / "span_moving.bin", tmp_path, "-p", "imu.rate:=100.0")
    assert set(page.plots) == PLOTS
    assert "Duration 1 min 54 s" in page.text
    assert "BESTPOS 2288 20" in page.text
    assert "°/s" in page.plots["IMU"]
    assert (tmp_path / "page.html").stat().st_size < 2_000_000


@pytest.mark.parametrize(
    ("source", "words"), [(ROOT / "LICENSE", "no receiver data"), ("sim://", "bynav record")]
)
def test_a_mistake_gets_one_line_and_no_page(tmp_path, source, words):
    assert_one_line(bynav("report", source, "-o", tmp_path / "page.html"), words)
    assert not list(tmp_path.iterdir())


def test_the_recording_itself_is_never_replaced(tmp_path):
    path = simulated_file(tmp_path / "drive.html", 0.1)
    data = path.read_bytes()
    assert_one_line(bynav("report", path, "--force"), "the recording itself")
    assert path.read_bytes() == data
