"""Parameters as ROS's command line takes them, for the tools that run without ROS."""

import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

from bynav_driver.errors import BynavError
from bynav_driver.settings.loading import is_foreign
from bynav_driver.settings.table import NODE_NAME


class _Loader(yaml.SafeLoader):
    """Reads 2e-8 as a number, as ROS does and YAML 1.1 does not."""


_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$"), "-+.0123456789"
)


def read_parameters(
    files: Iterable[Path], assignments: Iterable[str], namespace: str = "bynav"
) -> dict[str, Any]:
    """What the files hold for the node in `namespace`, then the `name:=value` assignments.

    A file may be shared with other nodes, so their parameters are left out. An assignment is
    always meant for us.
    """
    node = "/".join(filter(None, [*namespace.split("/"), NODE_NAME]))
    values: dict[str, Any] = {}
    for path in files:
        sections = dict(_sections(_load(path.read_bytes(), str(path)), ""))
        if not sections:
            raise BynavError(f"{path} is not a ROS parameter file: it has no ros__parameters")
        # A file that names the node alone was written for it, in whichever namespace.
        ours = [name for name in sections if name == NODE_NAME or _matches(name, node)]
        if not ours:
            raise BynavError(f"{path} has parameters for {', '.join(sections)}, none for /{node}")
        for name in ours:
            values.update(each for each in _flatten(sections[name], "") if not is_foreign(each[0]))
    for assignment in assignments:
        name, separator, value = assignment.partition(":=")
        if not separator:
            raise BynavError(f"{assignment!r} is not of the form name:=value")
        values[name] = _load(value, f"parameter {name}")
    return values


def _load(text: bytes | str, origin: str) -> Any:
    try:
        return yaml.load(text, _Loader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f", line {mark.line + 1}" if mark else ""
        raise BynavError(f"{origin}{place}: {getattr(error, 'problem', 'not YAML text')}") from None


def _sections(tree: Any, path: str) -> Iterator[tuple[str, Any]]:
    if isinstance(tree, Mapping):
        for key, branch in tree.items():
            if key == "ros__parameters":
                yield path.strip("/"), branch if isinstance(branch, Mapping) else {}
            else:
                yield from _sections(branch, f"{path}/{str(key).strip('/')}")


def _matches(pattern: str, node: str) -> bool:
    wildcards = {"**": "(/[^/]+)*", "*": "/[^/]+"}
    parts = (wildcards.get(part, "/" + re.escape(part)) for part in pattern.split("/"))
    return bool(re.fullmatch("".join(parts), "/" + node))


def _flatten(tree: Mapping[Any, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in tree.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
