"""A fix as the values of a NavSatFix."""

from bynav_driver.nav.values import UNMEASURED, Fix

# By Quality. NavSatStatus has no RTK: GBAS stands for it, and SBAS for other corrections.
_NAVSAT_STATUS = (-1, 0, 1, 1, 2, 2)
_UNKNOWN, _APPROXIMATED, _DIAGONAL_KNOWN = range(3)


def navsat_values(fix: Fix) -> tuple[float, ...]:
    """The leaves after the header."""
    quality, place, (east, north, up), service, approximate = fix[:5]
    kind = _APPROXIMATED if approximate or east >= UNMEASURED else _DIAGONAL_KNOWN
    return (
        _NAVSAT_STATUS[quality],
        service,
        *place,
        *(east, 0.0, 0.0, 0.0, north, 0.0, 0.0, 0.0, up),
        kind if east else _UNKNOWN,
    )
