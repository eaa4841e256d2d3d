"""The receiver's configuration, kept as the commands that made it: running, saved and in effect."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from bynav_driver.protocol import commands
from bynav_driver.protocol.commands import Command, CommandError
from bynav_driver.protocol.commands.declaration import (
    COMMON_SERIAL_PORTS,
    NETWORK_PORTS,
    SERIAL_PORTS,
)
from bynav_driver.protocol.commands.setting_keys import Key, key_of
from bynav_driver.sim import earth, sky
from bynav_driver.sim.models import IMUS, M2X
from bynav_driver.sim.options import ZERO, SimError, SimOptions, Triple

_FACTORY = (
    "AUTH ADD 5EC2E7C0DE0123456789ABCDEF012345",
    "DGPSTXID RTCMV3 0",
    "DUALANTENNAPOWER ON",
    "ECUTOFF 5",
    "FIX NONE",
    "FREQUENCYOUT DISABLE 0",
    "FREQUENCYOUT ENABLE 100000 100000000 POSITIVE 1",
    "GPSREFWEEK 2048",
    "HEADINGOFFSET 0 0",
    "IPCONFIG ETHA STATIC 192.168.8.151 255.255.0.0 192.168.8.1",
    "NMEATALKER AUTO",
    "QUALITYCHECK POS OFF",
    "QUALITYCHECK ORI OFF",
    "RAWIMUOUT OFF",
    "RTKTIMEOUT 30",
    "RTKTYPE ROVER",
    "SET FPGARAWFREQ 1",
    "SET PJKPARA 6378137 298.257222101 0 0 0 500000 1 EHT",
    "SET SHIFTDATUM 0 0 0",
    "SETALIGNMENTVEL 2",
    "SETBASELINE OFF",
    "SETINSPROFILE LAND",
    "SNRCUTOFF 20",
    "VELSMOOTH 0",
    "WORKFREQS B1IB2IL1L2CG1G2E1E5B",
    *(f"DMICONFIG DMI{n} DISABLE" for n in (1, 2, 3, 4)),
    *(f"ICOMCONFIG ICOM{n} TCP :{n * 1111}" for n in (1, 2, 3, 4)),
    *(f"NTRIPCONFIG NCOM{n} DISABLED" for n in (1, 2)),
    *(f"SETINSROTATION {target} 0 0 0" for target in ("RBV", "USER")),
    *(f"SETINSTRANSLATION {target} 0 0 0" for target in ("ANT1", "ANT2", "USER")),
)
_FACTORY_LOGS = (("BESTPOSA", 1), ("GPGGA", 1), ("BYCHECKA", 5))
# An M2x takes these up at once, and stores them without a SAVECONFIG.
_SELF_SAVING = (("SET", "OBSFREQ"), ("RTKTYPE",))


class Settings:
    """The running and the saved configuration, and which of their commands are in effect."""

    def __init__(self, options: SimOptions) -> None:
        self._options = options
        self.is_m2x = options.model in M2X
        has_com4 = self.is_m2x or options.port == "COM4"
        self.serial_ports = SERIAL_PORTS if has_com4 else COMMON_SERIAL_PORTS
        self._factory_rate = options.obs_freq or 1
        self.running: dict[Key, Command] = {}
        self.saved: dict[Key, Command] = {}
        self._in_effect: dict[Key, Command] = {}
        self.restore_factory(with_logs=bool(options.factory_logs))
        try:
            self.saved |= _by_key(_installation(options))
        except CommandError as error:
            raise SimError(f"the receiver cannot be configured so: {error}") from None
        self.boot()

    def restore_factory(self, with_logs: bool = True) -> None:
        """Replaces the saved configuration with the factory's. It takes effect at a boot."""
        options = self._options
        texts = [
            *_FACTORY,
            *(f"SERIALCONFIG {port} 115200" for port in self.serial_ports),
            f"SET OBSFREQ {max(2, self._factory_rate)}",
            f"SETINSTYPE {options.model}",
            f"OUTPUTSOURCE {'INS' if options.model in IMUS else 'RAW'}",
        ]
        if with_logs:
            for port in sorted({"COM1", "ICOM1", options.port or "COM1"}):
                texts += [f"LOG {port} {name} ONTIME {period}" for name, period in _FACTORY_LOGS]
        if with_logs and self.is_m2x:
            texts += [f"LOG {port} BESTPOSA ONTIME 1" for port in SERIAL_PORTS + NETWORK_PORTS]
        self.saved = _by_key(map(commands.parse, texts))
        self._factory = dict(self.saved)

    def boot(self) -> None:
        """Makes the saved configuration the running one, and puts all of it into effect."""
        self.running = dict(self.saved)
        self._in_effect = dict(self.saved)

    def save(self) -> None:
        """Saves the running configuration, as SAVECONFIG does."""
        self.saved = dict(self.running)

    def store(self, command: Command) -> None:
        """Takes a setting, which may have to wait for a save and a reboot."""
        key = key_of(command)
        if key in (("WORKFREQS",), ("WORKFREQS", "ALL")):  # it is for every system
            self.running = {k: v for k, v in self.running.items() if k[0] != key[0] or len(k) == 1}
        self.running[key] = command
        if self.is_m2x and key in _SELF_SAVING:
            self.saved[key] = self._in_effect[key] = command
        elif not command.needs_reboot:
            self._in_effect[key] = command

    def command(self, *key: str) -> Command | None:
        """The command in effect for this key, or None. One that needs a reboot waits for it."""
        latest = self.running.get(key)
        return self._in_effect.get(key) if latest and latest.needs_reboot else latest

    def get(self, *key: str) -> Mapping[str, Any]:
        """The arguments of the command in effect for this key. Empty if there is none."""
        command = self.command(*key)
        return command.arguments if command else {}

    def each(self, name: str) -> Iterator[Command]:
        """Every command of this name that is in effect, such as all LOG commands."""
        keys = [key for key in list(self.running) if key[0] == name]
        return filter(None, (self.command(*key) for key in keys))

    def triple(self, *key: str, suffix: str = "") -> Triple:
        """A setting's arguments x, y and z, each with `suffix` after its name. Zero if unset."""
        x, y, z = (float(self.get(*key).get(axis + suffix, 0)) for axis in "xyz")
        return x, y, z

    def is_factory(self, *key: str) -> bool:
        """Whether no command has replaced the factory's setting for this key."""
        return self.command(*key) is self._factory.get(key)

    @property
    def systems_off(self) -> list[str]:
        """The constellations that WORKFREQS NONE has turned off."""
        return [
            each.name
            for each in sky.SYSTEMS
            if (command := self._in_effect.get(("WORKFREQS", each.name)))
            and command.arguments["signals"] == "NONE"
        ]

    @property
    def observation_rate(self) -> int:
        """The configured rate of GNSS observations, in Hz."""
        # The command's least is 2 Hz, yet receivers are reported to come set to 1 Hz.
        if self.is_factory("SET", "OBSFREQ"):
            return self._factory_rate
        return int(self.get("SET", "OBSFREQ")["rate"])


def _by_key(each: Iterable[Command]) -> dict[Key, Command]:
    return {key_of(command): command for command in each}


def _installation(options: SimOptions) -> Iterator[Command]:
    frame = options.lever_arm_frame
    stated_from_vehicle = earth.mounting(options.rbv if frame == "IMUBODY" else ZERO)
    for target, true, configured in (
        ("ANT1", options.ant1, options.configured_ant1),
        ("ANT2", options.ant2, options.configured_ant2),
        ("USER", options.user, None),
    ):
        offset = configured or (stated_from_vehicle @ true).round(12).tolist()
        if any(offset):
            yield commands.set_ins_translation(target, offset, frame=frame)
    for target, angles in (
        ("RBV", options.configured_rbv or options.rbv),
        ("USER", options.user_rotation),
    ):
        if any(angles):
            yield commands.set_ins_rotation(target, angles)
    yield commands.heading_offset(options.heading_offset, 0)
    port = options.port or "COM1"
    if port.startswith("COM"):
        yield commands.serial_config(port, options.baud)
