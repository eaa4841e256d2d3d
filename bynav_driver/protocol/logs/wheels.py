"""What the vehicle tells the receiver over CAN."""

from typing import Annotated, Any, NamedTuple

from bynav_driver.protocol.flags import DmiFlags
from bynav_driver.protocol.nmea_wire import number, signed
from bynav_driver.protocol.registry import sentence
from bynav_driver.protocol.wire import flags

_Wheel = Annotated[float | None, number("m/s", "The wheel's speed; on the topic NaN unless valid")]
_Spare = Annotated[float | None, number("m/s", "")]
_VALID_BITS = {name.lower(): int(bit) for name, bit in DmiFlags.__members__.items()}


@sentence("RADMI", "WheelSpeeds", ins=True)
class RaDmi(NamedTuple):
    """Wheel speeds, steering angle and gear, as a newer receiver got them over CAN."""

    talker: str = ""
    seconds: Annotated[float | None, number("s", "GPS time of week")] = None
    status: Annotated[DmiFlags | None, flags(DmiFlags, "I", "Which values are valid")] = None
    front_left: _Wheel = None
    front_right: _Wheel = None
    rear_left: _Wheel = None
    rear_right: _Wheel = None
    reserved_1: _Spare = None
    reserved_2: _Spare = None
    steering_angle: Annotated[float | None, number("deg", "On the topic NaN unless valid")] = None
    gear: Annotated[int | None, signed("", "-1: reverse; 0: park; 1: neutral; 2: first")] = None
    direction: Annotated[int | None, signed("", "-1: backward; 0: stopped; 1: forward")] = None

    def only_valid(self) -> "RaDmi":
        """A copy with None for each value that `status` does not call valid."""
        status = int(self.status or 0)
        empty: dict[str, Any] = {
            name: None for name, bit in _VALID_BITS.items() if not status & bit
        }
        return self._replace(**empty)
