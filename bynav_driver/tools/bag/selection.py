"""Which topics go into a bag."""

from collections.abc import Callable, Iterable
from difflib import get_close_matches
from fnmatch import fnmatchcase

from bynav_driver.errors import BynavError
from bynav_driver.topics.catalogue import TOPICS


def full_topic_name(name: str, namespace: str) -> str:
    """The name that a topic of the catalogue has in a bag."""
    if name.startswith("/"):
        return name
    return "/" + "/".join(filter(None, [*namespace.split("/"), name]))


class TopicSelection:
    """The topics that `--topics` and `--exclude` leave. Ask it with `name in selection`.

    Each text is a list of names or shell patterns, with commas between them. One that fits no
    topic raises BynavError, since a slip would otherwise lose that topic without a word.
    """

    def __init__(self, chosen: Iterable[str], excluded: Iterable[str], namespace: str) -> None:
        self._chosen = {each: _matches(each, namespace) for each in _patterns(chosen)}
        names = set().union(*self._chosen.values()) if self._chosen else set(TOPICS)
        self._names = names.difference(*(_matches(each, namespace) for each in _patterns(excluded)))
        if not self._names:
            raise BynavError("--exclude leaves no topic to write")

    def __contains__(self, name: str) -> bool:
        return name in self._names

    @property
    def is_everything(self) -> bool:
        """Whether no topic is left out."""
        return len(self._names) == len(TOPICS)

    @property
    def names_optional(self) -> bool:
        """Whether a topic was asked for whose type is in another package."""
        return bool(self._chosen) and any(TOPICS[name].optional for name in self._names)

    def without_messages(self, has_messages: Callable[[str], bool]) -> list[str]:
        """The names and patterns of `--topics` that brought nothing."""
        return [each for each, names in self._chosen.items() if not any(map(has_messages, names))]


def _patterns(texts: Iterable[str]) -> list[str]:
    return [each for text in texts for each in text.replace(",", " ").split()]


def _matches(pattern: str, namespace: str) -> set[str]:
    found = {
        name
        for name in TOPICS
        for spelling in (name, full_topic_name(name, namespace))
        if fnmatchcase(spelling.lstrip("/"), pattern.lstrip("/"))
    }
    if not found:
        short = pattern.removeprefix(full_topic_name("", namespace) + "/")
        close = get_close_matches(short.lower(), TOPICS, 1)
        advice = f"did you mean {close[0]}?" if close else "docs/reference.md lists the topics"
        raise BynavError(f"a bag has no topic {pattern}: {advice}")
    return found
