"""The sun's position in the sky."""

import math
from datetime import UTC, datetime, timedelta

from rjmlt._errors import SceneError
from rjmlt.scene import _checks as checks
from rjmlt.scene._transforms import checked_argument

J2000 = datetime(2000, 1, 1, 12, tzinfo=UTC)

_PARALLAX = 6371.01 / 149_597_890  # The earth's radius over its distance from the sun.


def sun_direction(time: datetime, latitude: float, longitude: float) -> tuple[float, float, float]:
    """The unit vector towards the sun, with +y up, +x to the east and -z to the north.

    Args:
        time: A date and time with a time zone.
        latitude: Degrees north of the equator.
        longitude: Degrees east of Greenwich.
    """
    if not isinstance(time, datetime) or time.utcoffset() is None:
        raise SceneError(f"sun_direction(): time must be a datetime with a time zone, not {time!r}")
    return direction_after(
        (time - J2000) / timedelta(days=1),
        checked_argument("sun_direction", "latitude", checks.number(-90, 90), latitude),
        checked_argument("sun_direction", "longitude", checks.finite, longitude),
    )


def direction_after(days: float, latitude: float, longitude: float) -> tuple[float, float, float]:
    """As `sun_direction`, `days` after J2000.

    Blanco-Muriel et al., "Computing the Solar Vector" (2001). There is no refraction.
    """
    node = 2.1429 - 0.0010394594 * days
    anomaly = 6.2400600 + 0.0172019699 * days
    ecliptic = 4.8950630 + 0.017202791698 * days - 0.0001134 - 0.0000203 * math.sin(node)
    ecliptic += 0.03341607 * math.sin(anomaly) + 0.00034894 * math.sin(2 * anomaly)
    obliquity = 0.4090928 - 6.2140e-9 * days + 0.0000396 * math.cos(node)
    right_ascension = math.atan2(math.cos(obliquity) * math.sin(ecliptic), math.cos(ecliptic))
    declination = math.asin(math.sin(obliquity) * math.sin(ecliptic))

    sidereal_hours = 6.6974243242 + 0.0657098283 * days + 24 * ((days + 0.5) % 1)
    hour_angle = math.radians(15 * sidereal_hours + longitude) - right_ascension
    polar, meridian = math.sin(declination), math.cos(declination) * math.cos(hour_angle)
    sine, cosine = math.sin(math.radians(latitude)), math.cos(math.radians(latitude))
    east = -math.cos(declination) * math.sin(hour_angle)
    up = cosine * meridian + sine * polar - _PARALLAX
    south = sine * meridian - cosine * polar
    length = math.hypot(east, up, south)
    return east / length, up / length, south / length
