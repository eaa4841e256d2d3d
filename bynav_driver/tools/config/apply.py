"""Brings a receiver to a configuration: sends what differs, then reads it back."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from bynav_driver.errors import BynavError
from bynav_driver.link.conversation import Result
from bynav_driver.protocol import commands
from bynav_driver.protocol.commands import Command
from bynav_driver.protocol.commands.command import build
from bynav_driver.protocol.commands.setting_keys import key_of
from bynav_driver.protocol.other_records import HIDDEN
from bynav_driver.receiver.receiver import Receiver
from bynav_driver.tools.common.wording import counted
from bynav_driver.tools.config.model import PER_UNIT, Configuration, differences, same, shown
from bynav_driver.tools.config.reader import read_receiver

# Logs stop first and start last, to spare the line. A port exists before it gets its mode, arms in
# VEHICLE axes move with RBV, and only a base takes FIX. The rest keep the file's order.
_ORDER = {"UNLOG": -2, "SETINSROTATION": -1, "RTKTYPE": -1, "INTERFACEMODE": 1, "LOG": 2}


def changes(current: Configuration, wanted: Configuration) -> list[Command]:
    """The commands that turn `current` into `wanted`, in an order that is safe to send."""
    return sorted(_changes(current, wanted), key=lambda each: _ORDER.get(each.name, 0))


def _changes(current: Configuration, wanted: Configuration) -> Iterator[Command]:
    found = list(differences(current, wanted))
    differing = [new for _, new in found]
    # WORKFREQS for all systems undoes those for one, so they are sent together or not at all.
    is_whole = ("WORKFREQS",) in wanted.settings
    has_other_signals = is_whole and any(
        each and each.name == "WORKFREQS" for pair in found for each in pair
    )
    for command in wanted.settings.values():
        is_unshown = "responses" in command.arguments  # no query shows that part of it
        if (
            command in differing
            or is_unshown
            or (has_other_signals and command.name == "WORKFREQS")
        ):
            yield command
    for old, new in found:
        if new is None and old and old.name == "LOG" and old.arguments["port"] in wanted.log_ports:
            _, port, log = key_of(old)
            yield commands.unlog(log, port=port)


@dataclass
class Application:
    """One run of `bynav config apply`. It reports each step through `show`."""

    receiver: Receiver
    show: Callable[[str], None]
    allow_danger: bool
    password_variable: str
    done: list[Command] = field(default_factory=list)
    failed: int = 0
    held_back: int = 0
    is_partial: bool = False  # some settings could not be compared

    def run(self, wanted: Configuration, *, save: bool, dry_run: bool) -> None:
        """Sends what differs from `wanted`, and verifies it.

        Raises BynavError if a command failed or was held back.
        """
        current = read_receiver(self.receiver)
        for name in wanted.lacking:
            self._skip("unknown", name, "the file has it under `unread`, with no value")
        if wanted.log_ports and not current.log_ports:
            self._skip("unknown", "LOGLIST", "the receiver may have logs that the file lacks")
        pending = list(filter(None, map(self._admit, changes(current, wanted))))
        if dry_run:
            for command in pending:
                self._show_step("would send", command)
            self.show(f"Nothing was changed; {counted(len(pending), 'command')} to send.")
            return
        # What may cut the link goes last, when the rest is known to be in place.
        last = [each for each in pending if commands.danger(each.text, self.receiver.port)]
        self._apply([each for each in pending if each not in last])
        for command in last:
            self._apply([command])
        # Also when nothing differs: an earlier run may have left its changes unsaved.
        saved = save and not self.failed and self._save()
        self._conclude(save, saved)

    def _admit(self, command: Command) -> Command | None:
        """The command as it should be sent, or None if it must be left out."""
        if command.name in PER_UNIT:
            self._skip("left alone", command.name, "it belongs to one unit")
            return None
        reason = commands.danger(command.text, self.receiver.port)
        if reason and not self.allow_danger:
            return self._hold_back(command, f"{reason}: add --allow-dangerous-commands")
        if (password := command.arguments.get("password")) is None:
            return command
        if password == HIDDEN and not (password := os.environ.get(self.password_variable)):
            return self._hold_back(command, f"put its password in {self.password_variable}")
        return build(
            command.name, **{**command.arguments, "password": password, "interface": "ALL"}
        )

    def _skip(self, verb: str, name: str, why: str) -> None:
        self.is_partial = True
        self.show(f"{verb:<12}{name}  ({why})")

    def _hold_back(self, command: Command, why: str) -> Command | None:
        self.held_back += 1
        self._show_step("held back", command, why)
        return None

    def _apply(self, batch: list[Command]) -> None:
        sent = []
        for command in batch:
            outcome = self.receiver.send(command)
            if outcome.success or outcome.result is Result.UNANSWERED:  # reading back will tell
                self.receiver.follow_baud(command)
                sent.append((command, outcome.success))
            else:
                self._fail(command, outcome.reply)
        if not sent:
            return
        try:
            now = read_receiver(self.receiver, {command.name for command, _ in sent})
        except BynavError as error:
            for command, _ in sent:
                self._fail(command, f"sent, but {error}")
            return
        for command, accepted in sent:
            self._verify(command, accepted, now)

    def _verify(self, command: Command, accepted: bool, now: Configuration) -> None:
        if command.name in ("LOG", "UNLOG"):
            found = now.settings.get(("LOG", *map(str, list(command.arguments.values())[:2])))
            readable = bool(now.log_ports)
        else:
            found = now.settings.get(key_of(command))
            readable = found is not None
        matches = found is None if command.name == "UNLOG" else found and same(found, command)
        needs_reboot = self.receiver.needs(command).reboot
        if readable and matches and not needs_reboot:
            remark = "verified"
        elif accepted and needs_reboot:
            remark = "takes effect after a save and a reboot"
        elif accepted and not readable:
            remark = "the receiver cannot show it, so it is not verified"
        else:
            reads = f"it reads back as {shown(found) if found else 'absent'}"
            self._fail(command, reads if accepted else "no reply came")
            return
        self.done.append(command)
        self._show_step("sent", command, remark)

    def _save(self) -> bool:
        outcome = self.receiver.send(commands.save_config())
        if not outcome.success:
            self._fail(commands.save_config(), outcome.reply)
        elif outcome.result is Result.UNCONFIRMED:
            self._show_step("sent", commands.save_config(), outcome.reply)
        return outcome.success

    def _conclude(self, save: bool, saved: bool) -> None:
        if not (self.done or self.failed or self.held_back):
            partly = "Nothing was sent, but the settings above were not compared."
            self.show(
                partly
                if self.is_partial
                else "Nothing differs. Only what the file names was compared."
            )
        needs = [self.receiver.needs(each) for each in self.done]
        if saved:
            self.show("Saved.")
        elif any(each.save for each in needs):
            cure = "" if save else ": run again with --save to keep them"
            self.show(f"Not saved, so the changes are lost at the next reboot{cure}.")
        if waiting := sum(each.reboot for each in needs):
            steps = "a reboot" if saved else "a save and a reboot"
            self.show(f"Waiting for {steps} (send REBOOT): {counted(waiting, 'setting')}.")
        if self.failed or self.held_back:
            raise BynavError(
                f"the receiver still differs: {self.failed} failed, {self.held_back} held back"
            )

    def _fail(self, command: Command, why: str) -> None:
        self.failed += 1
        self._show_step("FAILED", command, why)

    def _show_step(self, verb: str, command: Command, remark: str = "") -> None:
        line = f"{verb:<12}{shown(command)}"
        self.show(f"{line}  ({remark})" if remark else line)
