"""BYINS2, whose layout is that of Bynav's own ROS driver.

That gives no units and no datum, so those here are assumed: they are the units of `$BYINS`.
"""

from typing import Annotated, NamedTuple

from bynav_driver.protocol.header import Header
from bynav_driver.protocol.logs import columns as c
from bynav_driver.protocol.registry import BINARY_ONLY, log
from bynav_driver.protocol.wire import f32, f64, u8, u32

_Clock = Annotated[int, u32("", "Of the UTC time of day")]
_Height = Annotated[float, f64("m", "Taken to be above mean sea level")]
_RawAcceleration = Annotated[float, f64("m/s^2", "As sensed", ".6f")]
_RawRate = Annotated[float, f64("deg/s", "As sensed", ".6f")]
_Rate = Annotated[float, f64("deg/s", "Corrected", ".6f")]
_Strength = Annotated[int, u8("dB-Hz", "Carrier to noise density")]
_Count = Annotated[int, u8("", "Satellites with so many frequencies")]


@log(42274, "ByIns2", forms=BINARY_ONLY, ins=True)
class ByIns2(NamedTuple):
    """The INS and GNSS solutions with IMU data, but no roll. Its units are assumed."""

    header: Header
    utc_hour: _Clock
    utc_minute: _Clock
    utc_seconds: Annotated[float, f64("s", "Of the minute", ".3f")]
    ins_status: c.InsState
    position_type: c.Kind
    latitude: c.Latitude
    longitude: c.Longitude
    height: _Height
    undulation: c.Undulation
    north_velocity: c.Speed
    east_velocity: c.Speed
    up_velocity: c.Speed
    forward_velocity: c.Speed
    right_velocity: c.Speed
    body_up_velocity: c.Speed
    pitch: c.Pitch
    azimuth: c.Azimuth
    gnss_status: c.Status
    gnss_position_type: c.Kind
    gnss_latitude: c.Latitude
    gnss_longitude: c.Longitude
    gnss_height: _Height
    gnss_undulation: c.Undulation
    gnss_age: Annotated[float, f32("s", "The age that goes with the GNSS position", ".3f")]
    heading_type: c.Kind
    baseline_length: Annotated[float, f32("m", "From the first antenna to the second")]
    heading: Annotated[float, f32("deg", "Of the baseline, clockwise from true north")]
    baseline_pitch: Annotated[float, f32("deg", "Of the baseline, above the horizon")]
    latency: c.Latency
    horizontal_speed: c.GroundSpeed
    track: c.Track
    vertical_speed: c.Climb
    raw_right_acceleration: _RawAcceleration
    raw_forward_acceleration: _RawAcceleration
    raw_up_acceleration: _RawAcceleration
    raw_right_rate: _RawRate
    raw_forward_rate: _RawRate
    raw_up_rate: _RawRate
    right_rate: _Rate
    forward_rate: _Rate
    up_rate: _Rate
    ant1_satellites_tracked: c.Tracked
    ant1_satellites_used: c.Used
    ant2_satellites_tracked: c.Tracked
    ant2_satellites_used: c.Used
    differential_age: Annotated[int, u32("s", "Age of the corrections")]
    station_id: c.StationId
    base_satellites: Annotated[int, u8("", "Satellites at the base station")]
    common_satellites: Annotated[int, u8("", "Satellites in common with the base station")]
    ant1_carrier_to_noise: _Strength
    ant2_carrier_to_noise: _Strength
    base_carrier_to_noise: _Strength
    ant1_single_frequency: _Count
    base_single_frequency: _Count
    ant1_double_frequency: _Count
    base_double_frequency: _Count
    ant1_triple_frequency: _Count
    base_triple_frequency: _Count
    base_distance: Annotated[float, f32("m", "To the base station")]
    temperature: Annotated[float, f32("degC", "Of the processor")]
