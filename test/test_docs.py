"""The documentation and the shipped parameter files stay true."""

import re
from collections import Counter

import pytest
from support.process import ROOT

from bynav_driver.settings import load_settings
from bynav_driver.settings.files import read_parameters
from dev.reference import generated_files

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]
SHIPPED = ("bynav_driver", "bench", "config", "dev", "launch", "msg", "scripts", "srv")


def test_the_generated_files_are_current():
    stale = [
        path.name for path, text in generated_files().items() if path.read_text("utf-8") != text
    ]
    assert not stale, "run: python -m dev.reference"


def prose(page):
    """The page without its fenced code, where `#` starts no heading."""
    return re.sub(r"^ *```.*?^ *```", "", page.read_text("utf-8"), flags=re.M | re.S)


def anchors(page):
    """The names that GitHub gives the page's headings. A repeated name gets a number."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.M)
    names = Counter(re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings)
    return {f"{name}-{n}" if n else name for name, count in names.items() for n in range(count)}


def broken(links, page):
    """Those of the links on `page` whose file or heading does not exist."""

    def leads_somewhere(link):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        return target.exists() and (not anchor or anchor in anchors(target))

    return [link for link in dict.fromkeys(links) if not leads_somewhere(link)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    assert broken(re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)), page) == []


def test_the_pages_that_the_source_names_exist():
    files = [path for folder in SHIPPED for path in (ROOT / folder).rglob("*") if path.is_file()]
    texts = (path.read_text("utf-8", "replace") for path in files if path.suffix != ".pyc")
    links = [link for text in texts for link in re.findall(r"docs/[\w/-]+\.\w+(?:#[\w-]+)?", text)]
    assert links
    assert broken(links, ROOT / "README.md") == []


def test_a_link_to_a_missing_file_or_heading_is_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("# The `odom` frame's use\n## Limits\n## Limits\n```sh\n# comment\n```\n")
    good = ["page.md", "#the-odom-frames-use", "page.md#limits", "#limits-1"]
    bad = ["other.md", "other.md#limits", "#comment", "page.md#limits-2"]
    assert broken(good + bad, page) == bad


def test_the_readme_lists_every_page():
    table = (ROOT / "README.md").read_text("utf-8").partition("## Documentation")[2]
    pages = (ROOT / "docs").glob("*.md")
    assert [page.name for page in pages if f"](docs/{page.name})" not in table] == []


@pytest.mark.parametrize(
    "file", sorted((ROOT / "config").glob("*.yaml")), ids=lambda file: file.stem
)
def test_a_shipped_parameter_file_loads_and_connects_nowhere(file):
    assert load_settings(read_parameters([file], [])).source == ""


def test_rosdep_needs_no_key_that_bloom_cannot_release_and_none_is_skipped():
    keys = re.findall(r"depend>([^<]+)</", (ROOT / "package.xml").read_text("utf-8"))
    assert "rclpy" in keys
    assert [key for key in keys if key.endswith("-pip") or key == "python3-dpkt"] == []
    assert [page.name for page in PAGES if "--skip-keys" in page.read_text("utf-8")] == []


@pytest.mark.parametrize(
    "file", sorted((ROOT / "config").glob("*.yaml")), ids=lambda file: file.stem
)
def test_no_shipped_parameter_file_writes_a_mounting(file):
    settings = load_settings(read_parameters([file], []))
    assert settings.lever_arms.source == "receiver"
    assert not re.search("SETINS(TRANS|ROT)", " ".join(settings.startup_commands))
