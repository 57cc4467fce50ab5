"""Mitsuba's `sunsky`, and the `sun` and `sky` of version 0.6."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np

from rjmlt import scene as s
from rjmlt._arrays import Matrix
from rjmlt._files.text_numbers import Floats
from rjmlt._readers.mitsuba.plugin import Plugin
from rjmlt._readers.mitsuba.textures import TextureReader
from rjmlt.scene import _checks as checks
from rjmlt.scene._daylight import hosek_wilkie, lights, position, preetham
from rjmlt.scene._sky import albedo_check, turbidity_check
from rjmlt.scene._transforms import is_singular, is_skewed, is_stretched, rotation_part, unit

TYPES = ("sun", "sky", "sunsky")

_PLACE_AND_DAY = ("latitude", "longitude", "timezone", "day")
_OTHER_TIMES = ("year", "month", "hour", "minute", "second")  # 0.6 allows these beside a direction.
# Mitsuba 0.6 divides the sky by its own integral of the CIE's y curve.
_LEGACY_SKY_SCALE = hosek_wilkie.CIE_Y_INTEGRAL / 106.85698
# Mitsuba 3 has +z up, -x to the north and -y to the east. Mitsuba 0.6 has `sun_direction`'s axes.
_TO_VERSION_3 = np.array([[0.0, 0, 1], [-1, 0, 0], [0, 1, 0]])
_TOKYO = 35.6894, 139.6917
_DEFAULT_TIME = datetime(2010, 7, 10, 6, tzinfo=UTC)  # 15:00 in Tokyo.


def read_daylight(emitter: Plugin, textures: TextureReader, to_world: Matrix) -> list[s.Light]:
    if is_singular(to_world):
        emitter.fail("its transform flattens space; is a scale zero?")
    if is_stretched(to_world) or is_skewed(to_world):
        emitter.warn("the scale of its transform is ignored, though it distorts Mitsuba's sky")
    rotation = rotation_part(to_world)
    legacy = emitter.legacy or emitter.type != "sunsky"
    if not legacy:
        rotation = rotation @ _TO_VERSION_3
    sun = _sun_direction(emitter, rotation)
    turbidity = emitter.number("turbidity", 3, turbidity_check)
    albedo: checks.Color = 0.2 if legacy else 0.3
    if emitter.type != "sun":
        color = textures.color(emitter, "albedo", albedo, "unbounded")
        albedo = (emitter.get("albedo") or emitter).call(albedo_check, color)
    read = _read_legacy if legacy else _read_version_3
    return read(emitter, sun, rotation, turbidity, albedo)


def default_daylight() -> list[s.Light]:
    """The sun and sky that Mitsuba 0.6 gives to a scene without a light."""
    sun, rotation = np.array(s.sun_direction(_DEFAULT_TIME, *_TOKYO)), s.rotate((0, 1, 0), -120)
    daylight = _LegacyDaylight(sun, rotation[:3, :3], 3, 1)
    return daylight.sky(0.2, 2, extend=True) + daylight.sun(2, 15)


def _sun_direction(emitter: Plugin, rotation: Matrix) -> Floats:
    """The unit vector towards the sun, in the axes that `rotation` takes to the world's."""
    if node := emitter.get("sun_direction"):
        for name in _PLACE_AND_DAY + (() if emitter.legacy else _OTHER_TIMES):
            if emitter.has(name):
                node.fail(f"give the sun's direction or its place and time ({name!r}), not both")
        return unit(node.call(checks.direction, emitter.vector("sun_direction", ()))) @ rotation
    year, month = emitter.integer("year", 2010, 1, 9999), emitter.integer("month", 7, 1, 12)
    hours = emitter.number("hour", 15) - emitter.number("timezone", 9)
    hours += emitter.number("minute", 0) / 60 + emitter.number("second", 0) / 3600
    days = (datetime(year, month, 1, tzinfo=UTC) - position.J2000) / timedelta(days=1)
    days += emitter.integer("day", 10) - 1 + hours / 24
    latitude = emitter.number("latitude", _TOKYO[0], checks.number(-90, 90))
    return np.array(
        position.direction_after(days, latitude, emitter.number("longitude", _TOKYO[1]))
    )


def _below_horizon(sun: Floats) -> str:
    """A message if the sun has set, and otherwise ""."""
    if sun[1] >= -1e-12:
        return ""
    return f"the sun is {math.degrees(math.asin(min(-sun[1], 1))):.3g} degrees below the horizon"


def _read_version_3(
    emitter: Plugin, sun: Floats, rotation: Matrix, turbidity: float, albedo: checks.Color
) -> list[s.Light]:
    sky_scale = emitter.number("sky_scale", 1, checks.non_negative)
    sun_scale = emitter.number("sun_scale", 1, checks.non_negative)
    aperture = checks.number(0, 180, strict=True)
    angle = emitter.number("sun_aperture", 2 * lights.SUN_ANGLE, aperture) / 2
    if emitter.flag("complex_sun") and sun_scale:
        emitter.warn("'complex_sun' is ignored, so the sun's disk has one colour")
    if below := _below_horizon(sun):
        emitter.warn(f"{below}, so the sky is black, as in Mitsuba")
        return []
    if sun_scale and sun[1] < math.sin(math.radians(angle)):
        emitter.warn("the whole disk of the sun shines, though Mitsuba cuts it off at the horizon")
    sky = s.Sky(
        rotation @ sun,
        turbidity,
        albedo,
        up=rotation[:, 1],
        sky_scale=sky_scale,
        sun_scale=sun_scale,
        sun_angle=angle,
    )
    return [sky] if sky_scale or sun_scale else []


def _read_legacy(
    emitter: Plugin, sun: Floats, rotation: Matrix, turbidity: float, albedo: checks.Color
) -> list[s.Light]:
    if below := _below_horizon(sun):
        emitter.fail(f"{below}, where the model has no value")
    emitter.ignore("resolution")
    stretch = emitter.number("stretch", 1, checks.number(1, 2))
    daylight = _LegacyDaylight(sun, rotation, turbidity, stretch)
    sky_scale = sun_scale = emitter.number("scale", 1, checks.non_negative)
    if emitter.type == "sunsky":
        sky_scale = emitter.number("sky_scale", sky_scale, checks.non_negative)
        sun_scale = emitter.number("sun_scale", sun_scale, checks.non_negative)
    found = []
    if emitter.type != "sun":
        found += daylight.sky(albedo, sky_scale, extend=emitter.flag("extend"))
    if emitter.type != "sky":
        size = emitter.number("sun_radius_scale", 1, checks.number(0, 180 / lights.SUN_ANGLE))
        found += daylight.sun(sun_scale, size)
    return found


@dataclass(frozen=True)
class _LegacyDaylight:
    """Mitsuba 0.6's daylight: the sky of Hosek and Wilkie, with the sun of Preetham.

    Attributes:
        direction: Towards the sun, with +y up.
        rotation: From those axes to the world's.
        stretch: Multiplies every angle to the zenith, which moves the horizon down.
    """

    direction: Floats
    rotation: Matrix
    turbidity: float
    stretch: float

    def _elevation(self) -> float:
        return math.asin(min(max(self.direction[1], 0), 1))

    def sky(self, albedo: checks.Color, scale: float, *, extend: bool) -> list[s.Light]:
        """With `extend`, the horizon's colour continues below it, and fades out at the nadir."""
        if not scale:
            return []
        scale *= _LEGACY_SKY_SCALE
        radiance = hosek_wilkie.sky(
            hosek_wilkie.coefficients(self._elevation(), self.turbidity, albedo)
        )
        zeniths = lights.zenith_angles()
        lit = zeniths if extend else zeniths[zeniths < self.stretch * math.pi / 2]
        pixels = lights.sky_map(
            radiance, self.direction, np.minimum(lit / self.stretch, math.pi / 2)
        )
        if extend:
            height = np.minimum(2 - 2 * zeniths / math.pi, 1)[:, None, None]
            pixels *= height**2 * (3 - 2 * height)
        return lights.sky_light(pixels * scale, len(zeniths), self.rotation)

    def sun(self, scale: float, size: float) -> list[s.Light]:
        """The sun with its radius multiplied by `size`, which leaves its irradiance as it is."""
        zenith = (math.pi / 2 - self._elevation()) * self.stretch
        azimuth = math.atan2(self.direction[2], self.direction[0])
        x, z = math.sin(zenith) * math.cos(azimuth), math.sin(zenith) * math.sin(azimuth)
        irradiance = preetham.sun_irradiance(self._elevation(), self.turbidity) * scale
        direction = self.rotation @ (x, math.cos(zenith), z)
        return lights.sun_light(direction, irradiance, lights.SUN_ANGLE * size)
