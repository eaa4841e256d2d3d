"""A configuration as a file for people to read, edit and keep under version control.

Every later release must open format 1.
"""

import difflib
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NoReturn

import yaml

from bynav_driver.errors import BynavError
from bynav_driver.protocol import commands
from bynav_driver.protocol.commands.setting_keys import key_of
from bynav_driver.settings.yaml_text import Loader, naming_the_line, read_yaml
from bynav_driver.tools.config.model import PER_UNIT, Configuration, shown, unknown

FORMAT = 1
_SECTIONS = ("format", "receiver", "unread", "settings", "logs")


def to_text(configuration: Configuration) -> str:
    """The configuration as the commented YAML that `read_file` reads."""
    ordered = [configuration.settings[key] for key in sorted(configuration.settings)]
    logs = {
        port: [
            each.text.removeprefix(f"LOG {port} ")
            for each in ordered
            if key_of(each)[:2] == ("LOG", port)
        ]
        for port in configuration.log_ports
    }
    settings = [shown(each) for each in ordered if each.name != "LOG"]
    sections = (
        ("A Bynav receiver's configuration, for `bynav config diff` and `apply`.", FORMAT),
        ("Where it came from. This is neither compared nor applied.", configuration.about),
        ("What the receiver did not show in a form that can be applied.", configuration.unread),
        ("One command each. Delete those that `apply` should leave alone.", settings),
        ("All the logs of each port. A port that is not named is left alone.", logs),
    )
    return "\n".join(
        f"# {comment}\n{yaml.safe_dump({name: value}, sort_keys=False, width=1000)}"
        for name, (comment, value) in zip(_SECTIONS, sections, strict=True)
        if value
    )


def is_configuration_file(path: Path) -> bool:
    """Whether the path is a configuration file rather than a recording."""
    if path.is_dir():
        return False
    if path.suffix.lower() in (".yaml", ".yml"):
        return True
    with path.open("rb") as file:
        start = file.read(4096).replace(b"\0", b"")  # UTF-16
    return bool(re.search(rb"(?m)^\W*(format|settings):", start))


def read_file(path: Path) -> Configuration:
    """Reads a configuration file. Raises BynavError, with the line, for the first mistake."""
    text = read_yaml(path, "not a configuration file: ")
    with naming_the_line(text, str(path)):
        root = yaml.compose(text, Loader)  # nodes know their lines, and ON stays a word
    return _Reader(path).read(root)


def _names(node: yaml.Node) -> list[str]:
    """The names under `unread`. Format 1 allows anything there, so nothing is a mistake."""
    items = node.value if isinstance(node, yaml.SequenceNode) else [node]
    texts = (each.value for each in items if isinstance(each, yaml.ScalarNode))
    return [commands.redact(" ".join(text.split())) for text in texts if text.strip()]


class _Reader:
    """Checks the YAML nodes of one file, and builds its configuration."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._found = Configuration(is_file=True)

    def read(self, root: yaml.Node | None) -> Configuration:
        """The configuration under this root. Raises BynavError for the first mistake."""
        sections = dict(self._pairs(root)) if isinstance(root, yaml.MappingNode) else {}
        if "format" not in sections:
            raise BynavError(
                f"{self._path} is not a configuration file: it has no `format: {FORMAT}`; "
                "`bynav config dump` writes one"
            )
        if (version := self._text(sections["format"])) != str(FORMAT):
            self._fail(sections["format"], f"format {version:.20} is unknown to this release")
        for name, node in sections.items():
            if name == "receiver":
                self._found.about = {key: self._text(value) for key, value in self._pairs(node)}
            elif name == "unread":
                self._found.unread = _names(node)
            elif name == "settings":
                for item in self._items(node):
                    self._add_setting(item)
            elif name == "logs":
                for port, logs in self._pairs(node):
                    self._add_logs(port.upper(), logs)
            elif name not in _SECTIONS:
                close = difflib.get_close_matches(name, _SECTIONS, 1, 0.0)
                self._fail(node, f"there is no section {name:.20}; did you mean {close[0]}?")
        return self._found

    def _add_setting(self, node: yaml.Node) -> None:
        try:
            text = commands.one_line(self._text(node))
        except commands.CommandError as error:
            self._fail(node, str(error))
        try:
            command = commands.parse(text)
        except commands.CommandError as error:
            command, known = unknown(text), commands.COMMANDS.get(text.split()[0].upper())
            command = replace(command, needs_save=known is None or known.needs_save)
            where = f"{self._path}, line {node.start_mark.line + 1}"
            self._found.warnings.append(f"{where}: {error}; it is left for the receiver to judge")
        if command.name in ("LOG", "UNLOG", "UNLOGALL"):
            self._fail(node, f"{command.name} is no setting: list each port's logs under `logs`")
        if command.is_query:
            self._fail(node, f"{command.name} needs a value")
        if not (command.needs_save or command.name in PER_UNIT):
            self._fail(node, f"{command.name} is an action, not a setting: use `bynav send`")
        self._add(node, command)

    def _add_logs(self, port: str, logs: yaml.Node) -> None:
        if port not in commands.PORTS:
            self._fail(logs, f"there is no port {port:.20}")
        self._found.log_ports.append(port)
        for item in self._items(logs):
            command = self._command(item, f"LOG {port} {self._text(item)}")
            if command.is_query:
                self._fail(item, "a log needs a lasting trigger, such as ONTIME 1")
            self._add(item, command)

    def _add(self, node: yaml.Node, command: commands.Command) -> None:
        if key_of(command) in self._found.settings:
            self._fail(node, f"{' '.join(key_of(command))} is given twice")
        self._found.add(command)

    def _command(self, node: yaml.Node, text: str) -> commands.Command:
        try:
            return commands.parse(text)
        except commands.CommandError as error:
            self._fail(node, str(error))

    def _pairs(self, node: yaml.Node) -> Iterator[tuple[str, yaml.Node]]:
        if node.value and not isinstance(node, yaml.MappingNode):
            self._fail(node, "expected lines of the form `name: value`")
        seen = set()
        for key, value in node.value:
            if (name := self._text(key)) in seen:
                self._fail(key, f"{name:.20} is given twice")
            seen.add(name)
            yield name, value

    def _items(self, node: yaml.Node) -> list[yaml.Node]:
        if node.value and not isinstance(node, yaml.SequenceNode):
            self._fail(node, "expected a list, with a dash and a space before each line")
        return list(node.value)

    def _text(self, node: yaml.Node) -> str:
        if not isinstance(node, yaml.ScalarNode):
            self._fail(node, "expected plain text, such as `- ECUTOFF 5`, with no colon")
        return str(node.value)

    def _fail(self, node: yaml.Node, problem: str) -> NoReturn:
        raise BynavError(f"{self._path}, line {node.start_mark.line + 1}: {problem}")
