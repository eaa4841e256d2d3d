"""Whether a command needs a save or a reboot on this receiver, and how to raise its GNSS rate.

A `Command` says what the manual asks for. An M20 is reported to need less for two of them: it
takes up SET OBSFREQ and RTKTYPE at once, and keeps them unsaved. A needless save does harm, since
it stores the driver's logs too. So every receiver that does not name itself as one of the
manual's is taken to be like the M20, unless it then shows its old rate.
"""

import re
from math import ceil
from typing import NamedTuple

from bynav_driver.protocol.commands import Command, set_obs_freq
from bynav_driver.protocol.commands.setting_keys import key_of
from bynav_driver.receiver.identity import Identity

FACTORY_RATE = 1.0  # Hz, until SET OBSFREQ is first sent
USUAL_RATE = 10  # Hz, which is also the most that an M20 takes
_LEAST_RATE = 2
_OBSFREQ = ("SET", "OBSFREQ")
_SELF_SAVING = (_OBSFREQ, ("RTKTYPE",))
_OLDER_MODEL = re.compile(r"(X1|X2|A1|C1)(?!\d)", re.IGNORECASE)
_M_MODEL = re.compile(r"M\d\d", re.IGNORECASE)


class Needs(NamedTuple):
    """What is left to do after a command."""

    save: bool  # it is lost at a reboot unless saved
    reboot: bool  # it takes effect only after a save and a reboot


def needs_of(command: Command, identity: Identity) -> Needs:
    """What a command that has been sent needs. `identity` has the rate as read since then."""
    is_done = key_of(command) in _SELF_SAVING and not follows_manual(identity)
    if changes_rate_at_once(command, identity) and identity.observation_rate:
        # The receiver prints the interval, to a hundredth of a second.
        is_done = abs(1 / identity.observation_rate - 1 / int(command.arguments["rate"])) < 0.006
    return Needs(False, False) if is_done else Needs(command.needs_save, command.needs_reboot)


def changes_rate_at_once(command: Command, identity: Identity) -> bool:
    """Whether the rate of observations should be read again after this command."""
    return key_of(command) == _OBSFREQ and not follows_manual(identity)


def rate_cure(wanted: float, identity: Identity, save_and_reboot: str) -> str:
    """How to have GNSS solved at `wanted` Hz. `save_and_reboot` says that in the user's terms."""
    rate, present = max(ceil(round(wanted, 1)), _LEAST_RATE), identity.observation_rate or 0.0
    if rate > USUAL_RATE and _M_MODEL.match(_model(identity)):
        lower = f"lower the rate to {USUAL_RATE} Hz, the most that this model is known to take"
        if present >= USUAL_RATE:
            return lower
        return f"{lower}, and {rate_cure(USUAL_RATE, identity, save_and_reboot)}"
    send = f"send `{set_obs_freq(min(rate, 1000))}`"
    # A rate that it shows but does not deliver is waiting for a reboot after all.
    if follows_manual(identity) or present >= wanted:
        return f"{send}, then {save_and_reboot}"
    return f"{send}, which acts at once and lasts"


def _model(identity: Identity) -> str:
    """The IMU's name stands in where the licence was not read."""
    return (identity.licence and identity.licence.model) or identity.imu_model


def follows_manual(identity: Identity) -> bool:
    """Whether it names itself as an X1, X2, A1 or C1."""
    return bool(_OLDER_MODEL.match(_model(identity)))
