"""Sends a user's commands in turn."""

import re
import shlex
from collections.abc import Callable, Sequence

from bynav_driver.errors import BynavError
from bynav_driver.link.conversation import Result
from bynav_driver.protocol import commands
from bynav_driver.protocol.wide_text import wide_encoding
from bynav_driver.receiver.receiver import Receiver
from bynav_driver.tools.common.wording import counted


def parsed(text: str) -> commands.Command | None:
    """The command, or None if the manual has no such one. Newer firmware may still take it."""
    try:
        return commands.parse(text)
    except commands.CommandError:
        return None


def check_commands(texts: Sequence[str]) -> None:
    """Refuses what is not one line each, and one command that the shell has split into words."""
    for text in texts:
        commands.one_line(text)
    for start, text in enumerate(texts[:-1]):
        if text.upper() not in commands.COMMANDS:
            continue
        runs = (" ".join(texts[start:end]) for end in range(len(texts), start + 1, -1))
        meant = next(filter(parsed, runs), None)
        if meant or not parsed(text):
            example = shlex.quote(commands.redact(meant or f"{text} ..."))
            raise BynavError(f"each argument is a whole command, so quote it: {example}")


def read_script(data: bytes, name: str) -> list[str]:
    """The commands of a script, in whichever encoding. Raises BynavError, with the line."""
    text = data.decode(wide_encoding(data) or "utf-8-sig", "replace").rstrip("\x1a")
    found = []
    for number, line in enumerate(re.split(r"\r\n|\r|\n", text), 1):
        line = " ".join(line.lstrip("\ufeff").split())
        # A password may begin with a comment's sign, so there a comment needs a space after it.
        sign = r"(^| )(#|//|;)" + "( |$)" * (commands.redact(line) != line and line[0].isalpha())
        if line := re.split(sign, line)[0]:
            try:
                found.append(commands.one_line(line))
            except commands.CommandError as error:
                raise BynavError(f"{name}, line {number}: {error}; nothing was sent") from None
    if not found:
        raise BynavError(f"{name} holds no command")
    return found


def check_safe(texts: Sequence[str], port: str | None) -> None:
    """Raises BynavError if any of the commands is dangerous to send over this port."""
    for text in texts:
        if reason := commands.danger(text, port):
            raise BynavError(
                f"nothing was sent: `{commands.redact(text)}` needs --allow-dangerous-commands, "
                f"since {reason}"
            )


def send_all(
    receiver: Receiver,
    texts: Sequence[str],
    show: Callable[[str], None],
    remark: Callable[[str], None],
) -> None:
    """Sends each command, passing its reply to `show` and any advice to `remark`.

    Raises BynavError at the first failure, so that a SAVECONFIG never keeps half of a change.
    """
    try:
        for index, text in enumerate(texts):
            shown, known = commands.redact(text), parsed(text)
            if len(texts) > 1:
                show(f"> {shown}")
            # The next command must not go to a receiver that is still booting.
            outcome = receiver.send_and_await(text) if texts[index + 1 :] else receiver.send(text)
            if outcome.success or outcome.result is Result.REFUSED:
                show(outcome.reply)
            if not outcome.success:
                refused = outcome.result is Result.REFUSED
                problem = f"was refused{_hint(text)}" if refused else f"failed: {outcome.reply}"
                rest = len(texts) - index - 1
                unsent = f"; {counted(rest, 'command')} after it went unsent" if rest else ""
                raise BynavError(f"`{shown}` {problem}{unsent}")
            if known and receiver.follow_baud(known):
                remark(f"The line now runs at {known.arguments['baud']} baud.")
            if known and known.is_query and not outcome.output and _prints_here(receiver, known):
                remark(f"`{shown}` printed nothing.")
    finally:
        if advice := _lasting_advice(receiver.needs_save, receiver.needs_reboot):
            remark(advice)


def _lasting_advice(needs_save: bool, needs_reboot: bool) -> str:
    """What the user must still send to make a change last, or an empty text."""
    if needs_reboot:
        steps = "SAVECONFIG, then REBOOT" if needs_save else "REBOOT"
        return f"To take effect, this needs {steps}."
    return "This is lost at the next reboot, unless you send SAVECONFIG." if needs_save else ""


def _prints_here(receiver: Receiver, command: commands.Command) -> bool:
    here = command.arguments.get("port", "THISPORT") in ("THISPORT", receiver.port)
    return here and command.arguments.get("trigger") != "ONNEXT"


def _hint(text: str) -> str:
    """What the manual finds wrong with a command, since the receiver's refusals say little."""
    try:
        commands.parse(text)
    except commands.CommandError as error:
        return f" (by the manual, {error})"
    return ""
