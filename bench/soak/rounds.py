"""The faults, one to a round, and what the node did about each."""

import itertools
import re
import time
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import psutil

from bench.soak.ledger import Ledger
from bench.soak.observer import Observer
from bynav_driver.sim import SimServer

START_TIME = 2438 * 604800.0 + 36000  # GPS seconds, far from the end of a week
FAULT_PERIOD = 6.0  # s
LAG = 0.8  # s
_LAG_STANDS = 4.0  # s
_PATIENCE = 10.0  # s, for a diagnostic or a set-up
_OK, _ERROR = 0, 2

Fault = Callable[["Rounds"], None]


class Usage(NamedTuple):
    memory: int
    threads: int
    descriptors: int


class Rounds:
    def __init__(
        self, server: SimServer, ledger: Ledger, observer: Observer, driver: psutil.Process
    ) -> None:
        self.faults: Counter[str] = Counter()
        self.unread: Counter[str] = Counter()  # frames lost to slow reading, by fault
        self.recoveries: dict[str, float] = {}
        self.usage: list[Usage] = []
        self.wrong_replies: list[str] = []
        # An entry for each reset, and for each lag that is watched: what went wrong, or "".
        self.resets: list[str] = []
        self.lags: list[str] = []
        self.slowest_set_up = 0.0  # s from the end of a reset
        self._name = ""  # of the present fault
        self._history = [(0.0, "the start")]  # each fault, with its GPS milliseconds
        self._server, self._ledger, self._observer, self._driver = server, ledger, observer, driver
        self._serve = observer.serve

    def run(self, faults: Sequence[Fault], count: int) -> None:
        began = time.monotonic()
        for number, fault in enumerate(itertools.islice(itertools.cycle(faults), count), 1):
            self._name = name = fault.__name__.replace("_", " ")
            self._history.append((self._milliseconds(), f"{name} (fault {number})"))
            dropped = self._server.frames_dropped
            fault(self)
            self.faults[name] += 1
            self._time_recovery(time.monotonic())
            self._serve(max(began + number * FAULT_PERIOD - time.monotonic(), 1.0))
            self.unread += Counter({name: self._server.frames_dropped - dropped})
            driver = self._driver
            self.usage.append(
                Usage(driver.memory_info().rss, driver.num_threads(), driver.num_fds())
            )

    def recover(self) -> None:
        """Waits until an INSPVAX that the receiver has yet to make reaches the subscriber."""
        now = self._milliseconds()
        self._serve(30.0, lambda: self._observer.newest > now)

    def blame(self) -> str:
        """Which faults the unmatched frames came after."""
        faults = Counter(
            max(each for each in self._history if each[0] <= moment)[1]
            for moment in self._ledger.unmatched_times
        )
        return "".join(f"; {count} after {name}" for name, count in faults.items())

    def drop(self) -> None:
        if self._server.path:
            self._unplug_terminal()
        else:
            self._server.drop(1.0)
            self._serve(1.0)

    def reboot(self) -> None:
        self._server.reboot(1.0)
        self._serve(1.0)

    def short_silence(self) -> None:
        self._server.silence(1.0)
        self._serve(1.0)

    def long_silence(self) -> None:
        self._server.silence(4.5)
        self._serve(4.5)

    def bit_errors(self) -> None:
        self._server.bit_errors(1e-4)
        self._serve(3.0)
        self._server.bit_errors(0.0)

    def refusal(self) -> None:
        self._server.refuse("ECUTOFF")
        self._expect("ECUTOFF 5", "ERROR")
        self._server.refuse(None)

    def late_reply(self) -> None:
        self._server.delay_replies(2.5)
        self._expect("LOG NOSUCHLOG ONCE", "no reply")
        self._expect("ECUTOFF 5", "OK")

    def lag(self) -> None:
        self._server.lag(LAG)
        self._serve(_LAG_STANDS)
        self._server.lag(0.0)

    def watched_lag(self) -> None:
        self._watch_lag(lambda: None)

    def watched_lag_with_a_drop(self) -> None:
        self._watch_lag(self.drop)

    def reset_with_saved_logs(self) -> None:
        self._trigger("save_config")
        if not any("INSPVAX" in line for line in self._server.receiver.configuration(saved=True)):
            self.wrong_replies.append("save_config: the logs were not saved")
        self._reset()

    def reset(self) -> None:
        # An earlier round has saved the logs. They leave the saved configuration, and flow on.
        self._server.obey("UNLOGALL", "SAVECONFIG", *self._running_logs())
        self._reset()

    def _unplug_terminal(self) -> None:
        # A terminal discards what is unread when it vanishes and when it is opened, which would
        # count as sent. So the logs pause from just before the cut until the driver speaks again.
        server, logs = self._server, self._running_logs()
        server.obey("UNLOGALL")
        self._serve(0.1)
        self._serve(0.5, lambda: not self._ledger.missing)
        server.drop(1.0)
        heard = server.receiver.commands
        self._serve(1.0)
        began = time.monotonic()
        self._serve(_PATIENCE, lambda: server.receiver.commands != heard)
        server.obey(*logs)
        self._time_recovery(began)

    def _running_logs(self) -> list[str]:
        return [f"LOG {log} {trigger}" for log, trigger in self._server.receiver.logs().items()]

    def _time_recovery(self, began: float) -> None:
        self.recover()
        worst = max(self.recoveries.get(self._name, 0.0), time.monotonic() - began)
        self.recoveries[self._name] = worst

    def _watch_lag(self, meanwhile: Callable[[], None]) -> None:
        observer, wrong = self._observer, []

        def is_ok() -> bool:
            return observer.link.level == _OK

        def is_late() -> bool:
            # As a word, since damaged frames are reported as having come "lately".
            says_so = re.search(r"\blate\b", observer.link.message)
            return observer.link.level == _ERROR and bool(says_so)

        if not self._serve(_PATIENCE, is_ok):
            wrong.append(f"before it, {observer.link}")
        self._server.lag(LAG)
        meanwhile()
        self._time_recovery(time.monotonic())
        # Judged only now, since a driver that takes the delay for a new offset is right at first.
        self._serve(_LAG_STANDS)
        if not self._serve(_PATIENCE, is_late):
            wrong.append(f"while it stood, {observer.link}")
        if observer.odom_age < LAG - 0.1:
            wrong.append(f"`odom` looked {observer.odom_age:.2f} s old")
        self._server.lag(0.0)
        if not self._serve(_PATIENCE, is_ok):
            wrong.append(f"after it, {observer.link}")
        self.lags.append(", ".join(wrong))

    def _reset(self) -> None:
        receiver = self._server.receiver
        if not self._trigger("reset"):
            self.resets.append("the service failed")
            return
        self._serve(_PATIENCE, lambda: receiver.is_up)

        def left_out() -> list[str]:
            since = list(itertools.takewhile("RESET".__ne__, reversed(receiver.commands)))
            asked = " ".join(line for line in since if line.startswith("LOG "))
            return [log for log in ("INSCONFIG", "INSPVAX", "RAWIMU") if log not in asked]

        began = time.monotonic()
        self._time_recovery(began)
        is_set_up = self._serve(_PATIENCE, lambda: not left_out())
        self.slowest_set_up = max(self.slowest_set_up, time.monotonic() - began)
        fault = self._history[-1][1]
        self.resets.append("" if is_set_up else f"no {' or '.join(left_out())} asked after {fault}")

    def _milliseconds(self) -> float:
        return (START_TIME + self._server.receiver.time) % 604800 * 1000

    def _expect(self, command: str, words: str) -> None:
        response = self._observer.call("send_command", command=command)
        reply = response.reply if response else "nothing"
        if words not in reply:
            self.wrong_replies.append(f"{command}: {reply}")

    def _trigger(self, service: str) -> bool:
        response = self._observer.call(service)
        if response and response.success:
            return True
        self.wrong_replies.append(f"{service}: {response.message if response else 'nothing'}")
        return False


# No cut follows a set-up closely: closing a socket with a command unread in it discards what was
# written to it last, which would count as sent.
UNDER_LOAD: tuple[Fault, ...] = (
    Rounds.drop,
    Rounds.late_reply,
    Rounds.reboot,
    Rounds.refusal,
    Rounds.long_silence,
    Rounds.bit_errors,
    Rounds.reset_with_saved_logs,
    Rounds.lag,
    Rounds.reset,
    Rounds.short_silence,
)
# A receiver whose clock runs ten times too fast makes up a lag in under 0.1 s, so the driver can
# report one only in real time.
IN_REAL_TIME: tuple[Fault, ...] = (
    Rounds.watched_lag,
    Rounds.reset_with_saved_logs,
    Rounds.watched_lag_with_a_drop,
    Rounds.reset,
)
