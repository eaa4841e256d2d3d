"""Lasting problems: each is logged once, and stays on show until it ends."""

import logging


class Notices:
    def __init__(self, log: logging.Logger) -> None:
        self.log = log
        self.current: dict[str, str] = {}

    def set(self, subject: str, problem: str) -> None:
        """An empty `problem` ends the one about this subject."""
        if not problem:
            self.current.pop(subject, None)
        elif self.current.get(subject) != problem:
            self.current[subject] = problem
            self.log.warning(problem)
