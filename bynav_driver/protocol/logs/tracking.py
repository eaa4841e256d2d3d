"""What the receiver measures on each signal."""

from typing import Annotated, NamedTuple

from bynav_driver.protocol.enums import ObservationStatus
from bynav_driver.protocol.flags import ChannelStatus
from bynav_driver.protocol.header import Header
from bynav_driver.protocol.logs import columns as c
from bynav_driver.protocol.range_compression import CHANNEL_STATUS, OBSERVATIONS, Observation
from bynav_driver.protocol.registry import BINARY_ONLY, log
from bynav_driver.protocol.wire import enum, f32, f64, i16, records


class TrackedChannel(NamedTuple):
    """One signal in TRACKSTAT."""

    satellite: Annotated[int, i16("", "PRN; for GLONASS, the slot plus 37")]
    frequency_number: Annotated[int, i16("", "GLONASS frequency channel plus 7")]
    status: Annotated[ChannelStatus, CHANNEL_STATUS]
    pseudorange: Annotated[float, f64("m", "0 until it is computed", ".3f")]
    doppler: Annotated[float, f32("Hz", "Positive while the satellite approaches", ".3f")]
    carrier_to_noise: Annotated[float, f32("dB-Hz", "Signal strength", ".3f")]
    lock_time: Annotated[float, f32("s", "Of unbroken tracking", ".3f")] = 0.0
    residual: Annotated[float, f32("m", "Of the pseudorange in the filter", ".3f")] = 0.0
    reject: Annotated[ObservationStatus, enum(ObservationStatus, "Why it is left out")] = (
        ObservationStatus.GOOD
    )
    weight: Annotated[float, f32("", "Of the pseudorange in the filter", ".3f")] = 0.0


@log(83, "TrackStat")
class TrackStat(NamedTuple):
    """The state of each tracked signal. `header.source` is 1 in TRACKSTAT_1, 2 in TRACKSTAT_2."""

    header: Header
    solution_status: c.Status
    position_type: c.Kind
    elevation_cutoff: Annotated[float, f32("deg", "Lower satellites are left out", ".1f")] = 0.0
    channels: Annotated[tuple[TrackedChannel, ...], records(TrackedChannel, "One a signal")] = ()


@log(140, "RangeCmp", forms=BINARY_ONLY)
class RangeCmp(NamedTuple):
    """The raw measurements of every signal: pseudorange, carrier phase, Doppler and strength."""

    header: Header
    observations: Annotated[tuple[Observation, ...], OBSERVATIONS] = ()
