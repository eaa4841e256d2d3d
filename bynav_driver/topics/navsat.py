"""A fix as the values of a NavSatFix."""

from bynav_driver.nav.solutions import UNMEASURED, Fix

GPS, GLONASS, BEIDOU, GALILEO = 1, 2, 4, 8
# By Quality. NavSatStatus has no RTK: GBAS stands for it, and SBAS for other corrections.
_NAVSAT_STATUS = (-1, 0, 1, 1, 2, 2)
_UNKNOWN, _APPROXIMATED, _DIAGONAL_KNOWN = range(3)


def navsat_values(fix: Fix, service: int = GPS) -> tuple[float, ...]:
    quality, place, (east, north, up), approximate = fix
    kind = _APPROXIMATED if approximate or east >= UNMEASURED else _DIAGONAL_KNOWN
    return (
        _NAVSAT_STATUS[quality],
        service,
        *place,
        *(east, 0.0, 0.0, 0.0, north, 0.0, 0.0, 0.0, up),
        kind if east else _UNKNOWN,
    )
