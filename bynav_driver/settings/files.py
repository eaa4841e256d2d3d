"""Parameters as ROS's command line takes them, for the tools that run without ROS."""

import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

from bynav_driver.errors import BynavError
from bynav_driver.settings.loading import PARAMETERS, is_foreign
from bynav_driver.settings.table import NODE_NAME
from bynav_driver.settings.yaml_text import Loader, check_yaml, naming_the_line, read_yaml

_TAG = "tag:yaml.org,2002:"


class _Loader(Loader):
    """Reads values as ROS does where YAML 1.1 differs, so that the tools agree with the node."""

    def construct_object(self, node: yaml.Node, deep: bool = False) -> Any:
        if not isinstance(node, yaml.ScalarNode):
            for key, _ in node.value if isinstance(node, yaml.MappingNode) else ():
                if isinstance(key, yaml.ScalarNode) and key.tag != f"{_TAG}merge":
                    key.tag = f"{_TAG}str"  # a name is text, even `y` or `01`
            return super().construct_object(node, deep)
        if ":" in node.value or node.tag == f"{_TAG}timestamp":  # ROS has no dates, and no base 60
            return node.value
        if node.tag == f"{_TAG}bool" and node.value in ("y", "Y", "n", "N"):
            return node.value in "yY"
        try:
            return super().construct_object(node, deep)
        except (ValueError, LookupError):  # such as `!!int x`, or thousands of digits
            problem = f"this is no valid {node.tag.removeprefix(_TAG)}"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark) from None


_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?$")  # 2e-8 and -.5 too
_Loader.add_implicit_resolver(f"{_TAG}float", _NUMBER, "-+.0123456789")
_Loader.add_implicit_resolver(f"{_TAG}bool", re.compile("[yYnN]$"), "yYnN")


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
        documents = _load(quoted(read_yaml(path)), str(path))
        sections = [each for document in documents for each in _sections(document, "")]
        if not sections:
            raise BynavError(f"{path} is not a ROS parameter file: it has no ros__parameters")
        # A file that names the node alone was written for it, in whichever namespace.
        ours = [tree for name, tree in sections if name == NODE_NAME or _matches(name, node)]
        if not ours:
            names = ", ".join(name for name, _ in sections)
            raise BynavError(f"{path} has parameters for {names}, none for /{node}")
        for tree in ours:
            if not isinstance(tree, Mapping):
                raise BynavError(
                    f"{path}: under ros__parameters, each line must be `name: value`, with a "
                    "plain colon and a plain space"
                )
            values.update(each for each in _flatten(tree, "") if not is_foreign(each[0]))
    for assignment in assignments:
        name, separator, value = quoted_assignment(assignment).partition(":=")
        if not separator:
            raise BynavError(f"{assignment!r} is not of the form name:=value")
        check_yaml(value, f"parameter {name}")
        values[name] = next(iter(_load(value, f"parameter {name}")), None)
    return values


def quoted(text: str) -> str:
    """A checked parameter file, with quotes around each plain word of a parameter that is text.

    YAML and ROS would both read the mountpoint 0231 as the number 153, and NO as false.
    """
    words = {
        (node.end_mark.index, node.value)
        for document in yaml.compose_all(text, Loader)
        for name, node in _leaves(document, None)
        if not node.style and _needs_quotes(name, node.value)
    }
    for end, word in sorted(words, reverse=True):
        if text.endswith(word, 0, end):
            text = f"{text[: end - len(word)]}'{word}'{text[end:]}"
    return text


def quoted_assignment(assignment: str) -> str:
    """As `quoted`, for `name:=value`."""
    name, _, value = assignment.partition(":=")
    return f"{name}:='{value}'" if _needs_quotes(name.rpartition(":")[2], value) else assignment


def _needs_quotes(name: str, word: str) -> bool:
    is_text = name in PARAMETERS and isinstance(PARAMETERS[name].default, str)
    # A `true` is more likely a mistake than a name, and is refused later.
    is_keyword = word.lower() in ("true", "false", "null")
    return is_text and not is_keyword and bool(re.fullmatch(r"[\w.+-]+", word))


def _leaves(node: yaml.Node, name: str | None) -> Iterator[tuple[str, yaml.ScalarNode]]:
    """Each plain value with its parameter's name. `name` is None outside `ros__parameters`."""
    if isinstance(node, yaml.ScalarNode) and name:
        yield name[1:], node
    for key, value in node.value if isinstance(node, yaml.MappingNode) else ():
        inner = f"{name}.{key.value}" if name is not None else None
        yield from _leaves(value, "" if key.value == "ros__parameters" else inner)


def setters_of(name: str, files: Iterable[Path], node: str) -> Iterator[tuple[Path, str]]:
    """Each file and section that gives this parameter to the node of that full name."""
    for path in files:
        for document in _load(read_yaml(path), str(path)):
            for section, tree in _sections(document, ""):
                is_ours = _matches(section, node.strip("/")) and isinstance(tree, Mapping)
                if is_ours and name in dict(_flatten(tree, "")):
                    yield path, f"/{section}"


def _load(text: str, origin: str) -> list[Any]:
    with naming_the_line(text, origin):
        return list(yaml.load_all(text, _Loader))


def _sections(tree: Any, path: str) -> Iterator[tuple[str, Any]]:
    if isinstance(tree, Mapping):
        for key, branch in tree.items():
            if key == "ros__parameters":
                yield path.strip("/"), branch or {}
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
