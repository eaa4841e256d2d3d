"""What is found missing while the receiver's bytes are taken out of a file."""

from collections import Counter


class Losses:
    """Counts each kind of loss. It is false while there is none."""

    def __init__(self) -> None:
        self._counts = Counter[str]()

    def add(self, words: str, count: int = 1) -> None:
        """`words` name the loss and its cause. A `{}` in them stands for the total count."""
        if count:
            self._counts[words] += count

    def __bool__(self) -> bool:
        return bool(self._counts)

    def __str__(self) -> str:
        return "; ".join(words.replace("{}", str(n)) for words, n in self._counts.items())
