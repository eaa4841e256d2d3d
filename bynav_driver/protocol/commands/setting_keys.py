"""Which setting a command makes: a later command with the same key replaces it."""

from bynav_driver.protocol.commands.command import Command

Key = tuple[str, ...]

# The arguments that say which of several like settings a command is about. A line that
# could not be parsed has only the argument `line`.
_SUBJECTS = {
    "CANCONFIG": ("port",),
    "CCOMCONFIG": ("port",),
    "DMICONFIG": ("wheel",),
    "FREQUENCYOUT": ("instance",),
    "ICOMCONFIG": ("port",),
    "INTERFACEMODE": ("port",),
    "J1939CONFIG": ("node",),
    "LOG": ("port", "message"),
    "NTRIPCONFIG": ("port",),
    "QUALITYCHECK": ("solution",),
    "SERIALCONFIG": ("port",),
    "SET": ("option",),
    "SETGLOIFB": ("device",),
    "SETINSROTATION": ("target",),
    "SETINSSPECIAL": ("option",),
    "SETINSTRANSLATION": ("target",),
    "SETINSUPDATE": ("update",),
    "WORKFREQS": ("system", "antenna"),
}


def key_of(command: Command) -> Key:
    """The command's name and what it is about, such as `("SERIALCONFIG", "COM1")`."""
    subjects = (command.arguments.get(name) for name in (*_SUBJECTS.get(command.name, ()), "line"))
    return (command.name, *(str(each) for each in subjects if each is not None))
