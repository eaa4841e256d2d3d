"""The records that tell of each signal. Every satellite is tracked on two frequencies."""

from bynav_driver import protocol as p
from bynav_driver.sim import sky
from bynav_driver.sim.gnss_logs import position_type, solution_status
from bynav_driver.sim.state import State

_LOCKED = 0x0010_1C04  # in a phase-lock loop, with code and parity, and grouped
_PRIMARY = 1 << 27
_SECOND_BAND_LOSS = 3.0  # dB


def _observations(state: State) -> list[p.Observation]:
    satellites = state.satellites_at(state.now / 1000)[: state.phase.satellites]
    lock_time = min(max(state.uptime - state.timeline.time_to_fix / 1000, 0.0), 65_535.0)
    return [
        p.Observation(
            satellite=each.prn,
            status=_status(each.system, band, channel),
            pseudorange=each.distance,
            carrier_phase=each.distance / each.wavelength(band),
            doppler=-each.distance_rate / each.wavelength(band),
            carrier_to_noise=each.strength - band * _SECOND_BAND_LOSS,
            lock_time=lock_time,
            frequency_number=each.channel + 7 if each.system is sky.GLONASS else 0,
        )
        for channel, each in enumerate(satellites)
        for band in (0, 1)
    ]


def _status(system: sky.System, band: int, channel: int) -> p.ChannelStatus:
    signal = system.tracking_code << 16 | system.signal_codes[band] << 21
    primary = _PRIMARY if band == 0 else 0
    return p.ChannelStatus.from_bits(_LOCKED | signal | channel % 32 << 5 | primary)


def range_cmp(state: State, header: p.Header) -> p.RangeCmp:
    """RANGECMP: an observation of each tracked signal."""
    return p.RangeCmp(header, tuple(_observations(state)))


def track_stat(state: State, header: p.Header) -> p.TrackStat:
    """TRACKSTAT: each tracked signal, for the antenna or base that the header's source names."""
    # The first antenna, the second, or the base station.
    is_tracking = (True, state.has_two_antennas, state.is_rtk)[header.source]
    channels = tuple(
        p.TrackedChannel(
            each.satellite,
            each.frequency_number,
            each.status,
            each.pseudorange,
            each.doppler,
            each.carrier_to_noise,
            each.lock_time,
        )
        for each in (_observations(state) if is_tracking else ())
    )
    cutoff = state.settings.get("ECUTOFF")["elevation"]
    return p.TrackStat(header, solution_status(state), position_type(state), cutoff, channels)
