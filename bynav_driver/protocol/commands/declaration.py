"""What is declared about a command, and the ports that commands name."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from bynav_driver.protocol.commands.arguments import Argument, Value

COMMON_SERIAL_PORTS = ("COM1", "COM2", "COM3")
SERIAL_PORTS = (*COMMON_SERIAL_PORTS, "COM4")  # an M2x has a fourth
NETWORK_PORTS = ("ICOM1", "ICOM2", "ICOM3", "ICOM4")
NTRIP_PORTS = ("NCOM1", "NCOM2")
CAN_PORTS = ("CCOM1", "CCOM2", "CCOM3", "CCOM4")
PORTS = (
    *SERIAL_PORTS,
    *NETWORK_PORTS,
    *NTRIP_PORTS,
    "NCOM3",
    *CAN_PORTS,
    *("MCOM1", "MCOM2", "MCOM3", "MCOM4"),
    "FILE",
)
BAUD_RATES = (4800, 9600, 19200, 38400, 57600, 115200, 230400, 460800, 576000, 921600)


@dataclass(frozen=True)
class CommandForm:
    """One way to write a command."""

    arguments: tuple[Argument, ...]
    is_query: bool = False  # it prints something and changes nothing
    # A condition between arguments: gives the complaint, or None.
    rule: Callable[[Mapping[str, Value]], str | None] | None = None
    acts_at_once: bool = False  # though the command's other forms need a reboot
    # Whether, with these arguments, the receiver may obey in silence.
    is_silent: Callable[[Mapping[str, Value]], bool] | None = None

    @property
    def syntax(self) -> str:
        """The arguments as the reference shows them, with the optional ones in brackets."""
        words = []
        for argument in self.arguments:
            if argument.skippable:
                words.append(f"[{argument.syntax}]")
            elif argument.optional:
                words.append(f"[{argument.syntax}")  # closed at the very end
            else:
                words.append(argument.syntax)
        depth = sum(argument.optional for argument in self.arguments)
        if len(words) > 12:
            words[6:-1] = ["..."]
        return " ".join(words) + "]" * depth


@dataclass(frozen=True)
class CommandSpec:
    """A command's declaration. Its queries never need a save or a reboot."""

    name: str
    summary: str
    forms: tuple[CommandForm, ...]
    needs_save: bool = True
    needs_reboot: bool = False
    expects_reply: bool = True
    needs_ins: bool = False
    has_secret: bool = False

    @property
    def syntax(self) -> tuple[str, ...]:
        """One line for each form."""
        return tuple(f"{self.name} {form.syntax}".rstrip() for form in self.forms)

    @property
    def arguments(self) -> tuple[Argument, ...]:
        """The distinct arguments of all its forms."""
        return tuple(dict.fromkeys(each for form in self.forms for each in form.arguments))


def form(*arguments: Argument) -> CommandForm:
    """Declares a form that has these arguments and no special behaviour."""
    return CommandForm(arguments)


BARE = CommandForm(())
QUERY = CommandForm((), is_query=True)
