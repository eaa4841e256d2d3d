"""docs/architecture.md names every package, and everything that is public."""

import re

import pytest
from support.process import ROOT

from bynav_driver import errors, protocol, sim, trajectory
from bynav_driver.protocol import commands

PAGE = (ROOT / "docs" / "architecture.md").read_text("utf-8")
PACKAGE = ROOT / "bynav_driver"
PUBLIC = dict(re.findall(r"^\| `(bynav_driver[\w.]*)` \| (.*?) \|", PAGE, re.M))


def test_the_public_modules_are_those_with_promises():
    promised = (ROOT / "test" / "promised.txt").read_text()
    assert set(PUBLIC) == set(re.findall(r"^python ([a-z_.]+)\.\w+", promised, re.M))


@pytest.mark.parametrize("module", [errors, sim, trajectory], ids=lambda module: module.__name__)
def test_a_short_list_of_names_is_given_in_full(module):
    assert sorted(re.findall(r"`(\w+)`", PUBLIC[module.__name__])) == sorted(module.__all__)


@pytest.mark.parametrize("module", [protocol, commands], ids=lambda module: module.__name__)
def test_a_long_list_of_names_is_linked(module):
    assert f"(../{module.__name__.replace('.', '/')}/__init__.py)" in PUBLIC[module.__name__]


def test_every_package_is_named():
    modules = [*PACKAGE.glob("[a-z]*.py"), *(p.parent for p in PACKAGE.glob("*/__init__.py"))]
    names = [path.stem for path in modules]
    for parent in ("tools", "recording"):
        names += [f"{path.parent.name}/" for path in PACKAGE.glob(f"{parent}/*/__init__.py")]
    assert [name for name in names if f"`{name}`" not in PAGE] == []


def test_every_file_that_is_named_exists():
    paths = re.findall(r"`(\w+/[\w/]+\.\w+)`", PAGE)
    assert [p for p in paths if not ((ROOT / p).exists() or (PACKAGE / p).exists())] == []
