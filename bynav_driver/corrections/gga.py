"""Makes the GGA sentence that tells a caster where the receiver is."""

from bynav_driver import protocol as p
from bynav_driver.link.traffic import Traffic
from bynav_driver.nav.sources.validity import has_position
from bynav_driver.nav.timing.gps_time import DEFAULT_LEAP_SECONDS

_POSITION_LASTS = 5.0  # s


def gga_for_caster(traffic: Traffic) -> bytes | None:
    """The receiver's own GGA, or one made from a position log. None without a recent fix.

    Its talker is always GP, which some casters insist on.
    """
    gga: p.Gga | None = traffic.latest(p.Gga, _POSITION_LASTS)
    if gga and gga.quality and gga.latitude is not None and gga.longitude is not None:
        return p.encode(gga._replace(talker="GP"))
    kinds = (p.BestPos, p.BestPvt, p.BestGnssPos)
    logs = (traffic.latest(kind, _POSITION_LASTS) for kind in kinds)
    best = next((each for each in logs if each and has_position(each)), None)
    if best is None:
        return None
    utc = (best.header.seconds - DEFAULT_LEAP_SECONDS) % 86400
    gga = p.Gga("GP", utc, best.latitude, best.longitude, p.FixQuality.SINGLE, best.satellites_used)
    return p.encode(gga._replace(hdop=1.0, height=best.height, undulation=best.undulation))
