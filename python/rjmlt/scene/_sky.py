"""Daylight."""

import math
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, field
from typing import Annotated, Literal, TypeAlias, get_args

import numpy as np

from rjmlt._errors import warn
from rjmlt.scene import _checks as checks
from rjmlt.scene._checks import Color, Vector
from rjmlt.scene._daylight import hosek_wilkie, lights, preetham
from rjmlt.scene._lights import Light, LightModel
from rjmlt.scene._transforms import unit

Model: TypeAlias = Literal["hosek-wilkie", "preetham"]

turbidity_check = checks.number(1, 10)
albedo_check = checks.several(3, checks.fraction, or_one=True)


@dataclass(frozen=True)
class Sky(Light):
    """A clear sky and its sun. Below the horizon it is black.

    A radiance of 1 is 73,000 cd / m^2, as in Mitsuba. At noon, white paper has about 0.5.

    Attributes:
        sun_direction: Points from the scene towards the sun, which must not be below the horizon.
            The function `sun_direction` finds it for a place and a time.
        turbidity: The haze: 2 is very clear air, 3 a clear day, and 10 a hazy one.
        albedo: The colour of the ground, which brightens the sky. Preetham's model ignores it.
        up: Points at the zenith.
        sky_scale: Multiplies the sky's radiance.
        sun_scale: Multiplies the sun's radiance.
        sun_angle: The sun's angular radius in degrees. A larger sun gives as much light, with
            softer shadows; 0 gives parallel light.
        model: "hosek-wilkie", which None also stands for, or "preetham".
    """

    sun_direction: Annotated[Vector, checks.direction]
    turbidity: Annotated[float, turbidity_check] = 3.0
    albedo: Annotated[Color, albedo_check] = 0.3
    _: KW_ONLY
    up: Annotated[Vector, checks.direction] = (0.0, 1.0, 0.0)
    sky_scale: Annotated[float, checks.non_negative] = 1.0
    sun_scale: Annotated[float, checks.non_negative] = 1.0
    sun_angle: Annotated[float, checks.number(0, 90)] = lights.SUN_ANGLE
    # A fingerprint leaves out a field at its default. With None, it always names the model.
    model: Annotated[Model | None, checks.optional(checks.word(get_args(Model)))] = None
    # For each channel, the Hosek-Wilkie sky's coefficients and then the sun's irradiance. Being a
    # field, they enter the scene's fingerprint.
    _coefficients: Annotated[tuple[tuple[float, ...], ...], tuple] = field(
        default=(), init=False, repr=False
    )

    def _check_together(self) -> None:
        elevation = self._elevation()
        if elevation < 0:
            below = f"{-math.degrees(elevation):.3g} degrees below it"
            self._refuse("sun_direction", f"must not point below the horizon, but is {below}")
        if self.model is None:
            object.__setattr__(self, "model", "hosek-wilkie")
        if self.model == "preetham":
            if self.turbidity < preetham.LEAST_TURBIDITY and self.sky_scale:
                warn(
                    f"Preetham's sky is no clearer than a turbidity of {preetham.LEAST_TURBIDITY:g}"
                    f", so Sky.turbidity={self.turbidity:g} applies only to the sun"
                )
        elif not self._coefficients:
            sky = hosek_wilkie.coefficients(elevation, self.turbidity, self.albedo)
            sun = hosek_wilkie.sun_irradiance(elevation, self.turbidity)
            # Single precision hides the last bits, in which machines differ.
            rows = np.column_stack([sky, sun]).astype(np.float32).tolist()
            object.__setattr__(self, "_coefficients", tuple(map(tuple, rows)))

    def _elevation(self) -> float:
        sine = float(unit(self.sun_direction) @ unit(self.up))
        return math.asin(min(max(sine, -1), 1)) if abs(sine) > 1e-12 else 0.0

    def _is_sky(self) -> bool:
        return True

    def _models(self) -> Iterator[LightModel]:
        for light in self._lights():
            yield from light._models()

    def _lights(self) -> list[Light]:
        """The environment map and the sun that the core renders."""
        if self.model == "preetham":
            radiance = preetham.sky(self._elevation(), self.turbidity)
            irradiance = preetham.sun_irradiance(self._elevation(), self.turbidity)
        else:
            rows = np.array(self._coefficients)
            radiance, irradiance = hosek_wilkie.sky(rows[:, :-1]), rows[:, -1]
        rotation, zeniths = lights.upright(self.up), lights.zenith_angles()
        sun = unit(self.sun_direction) @ rotation
        pixels = lights.sky_map(radiance, sun, zeniths[zeniths < math.pi / 2])
        return [
            *lights.sky_light(pixels * self.sky_scale, len(zeniths), rotation),
            *lights.sun_light(self.sun_direction, irradiance * self.sun_scale, self.sun_angle),
        ]
