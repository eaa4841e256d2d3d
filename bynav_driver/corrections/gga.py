"""Makes the GGA sentence that tells a caster where the receiver is."""

import time
from math import isnan

from bynav_driver import protocol as p
from bynav_driver.link.traffic import Traffic
from bynav_driver.nav.sources.recent import Recent
from bynav_driver.nav.sources.table import INS, POSITION
from bynav_driver.nav.timing.gps_time import GpsTime
from bynav_driver.nav.values import Reason
from bynav_driver.protocol.units import DAY, SECOND
from bynav_driver.settings import Settings

_POSITION_LASTS = 5.0  # s
_USUAL_SATELLITES = 12  # where the log has no count, since some casters ignore a GGA with few


def gga_for_caster(traffic: Traffic) -> bytes | None:
    """The receiver's own GGA, or one made from any log with a position. None without a recent fix.

    Its talker is always GP, which some casters insist on.
    """
    gga: p.Gga | None = traffic.latest(p.Gga, _POSITION_LASTS)
    if gga and gga.quality and gga.latitude is not None and gga.longitude is not None:
        return p.encode(gga._replace(talker="GP"))
    for source in (*POSITION.sources, *INS.sources):
        record = traffic.latest(source.record, _POSITION_LASTS)
        if record is None or isinstance(
            fix := source.convert(record, 0, Recent(Settings())), Reason
        ):
            continue
        (latitude, longitude, height), clock = fix.place, GpsTime(time.time_ns())
        utc = clock.to_utc(clock.time_of(record) or clock.nearby) % DAY / SECOND
        satellites = getattr(record, "satellites_used", None) or _USUAL_SATELLITES
        undulation = getattr(record, "undulation", None) or 0.0
        height = 0.0 if isnan(height) else height - undulation
        quality = p.FixQuality.SINGLE
        return p.encode(
            p.Gga("GP", utc, latitude, longitude, quality, satellites, 1.0, height, undulation)
        )
    return None
