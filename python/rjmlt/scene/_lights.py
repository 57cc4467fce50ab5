"""Lights without a surface. An area light is a shape with `emission` or `power`."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Annotated, Literal, TypeAlias, get_args

from numpy.typing import ArrayLike

from rjmlt._arrays import IDENTITY, Matrix
from rjmlt._errors import SceneError
from rjmlt.scene import _checks as checks
from rjmlt.scene._checks import Checked, Color, Vector
from rjmlt.scene._textures import Bitmap, Texture, texture
from rjmlt.scene._transforms import are_parallel, rotation_part, similarity, unit, view_axes

Falloff: TypeAlias = Literal["linear", "smooth", "quartic", "quadratic"]
Layout: TypeAlias = Literal["latlong", "octahedral"]


@dataclass(frozen=True)
class LightModel:
    """A light of the core: the `kName` and the parameters of its file in cpp/lights."""

    kind: str
    numbers: Mapping[str, ArrayLike]
    words: Mapping[str, str] = field(default_factory=dict)
    textures: Mapping[str, Texture] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Light(Checked):
    """Base of all lights that are not shapes."""

    def _check_together(self) -> None:
        if type(self) is Light:
            raise SceneError("Light is only a base class; use one such as PointLight")

    def _is_sky(self) -> bool:
        """Whether a ray that leaves the scene can see it."""
        return False

    def _models(self) -> Iterator[LightModel]:
        """The lights of the core that it is made of."""
        raise SceneError("the renderer has no such light")


@dataclass(frozen=True)
class PointLight(Light):
    """A point that emits `intensity`, in flux per steradian, in every direction."""

    position: Annotated[Vector, checks.point]
    intensity: Annotated[Color, checks.color]

    def _models(self) -> Iterator[LightModel]:
        return SpotLight(self.position, (0, 0, 1), self.intensity, 180, 180)._models()


@dataclass(frozen=True)
class SpotLight(Light):
    """A point that shines along `direction`.

    Attributes:
        intensity: Flux per steradian, within `inner_angle` degrees of the direction.
        outer_angle: Degrees from the direction at which the intensity has fallen to 0.
        falloff: "linear" in the angle; or in its cosine, "smooth" as in pbrt-v4, "quartic" as in
            pbrt-v3, or "quadratic" as in glTF.
        image: A texture that multiplies the intensity. Its unit square just holds the cone, and
            appears upright to a viewer at the light whose head points `up`.
    """

    position: Annotated[Vector, checks.point]
    direction: Annotated[Vector, checks.direction]
    intensity: Annotated[Color, checks.color]
    inner_angle: Annotated[float, checks.number(0, 180)] = 20.0
    outer_angle: Annotated[float, checks.number(0, 180)] = 30.0
    _: KW_ONLY
    falloff: Annotated[Falloff, checks.word(get_args(Falloff))] = "linear"
    image: Annotated[Texture | None, checks.optional(texture)] = None
    up: Annotated[Vector, checks.direction] = (0.0, 1.0, 0.0)

    def _check_together(self) -> None:
        if self.outer_angle == 0:
            self._refuse("outer_angle", "must be above 0")
        if self.inner_angle > self.outer_angle:
            limit = f"outer_angle ({self.outer_angle:g})"
            self._refuse("inner_angle", f"must be at most {limit}, not {self.inner_angle:g}")
        if self.image is not None:
            if self.outer_angle >= 90:
                self._refuse("outer_angle", "must be below 90 for a light with an image")
            _check_up(self)

    def _models(self) -> Iterator[LightModel]:
        numbers: dict[str, ArrayLike] = {
            "position": self.position,
            "intensity": self.intensity,
            "inner_angle": self.inner_angle,
            "outer_angle": self.outer_angle,
        }
        textures: dict[str, Texture] = {}
        if self.image is None:
            numbers["direction"] = unit(self.direction)
        else:
            numbers["axes"], textures["image"] = view_axes(self.direction, self.up), self.image
        yield LightModel("spot", numbers, {"falloff": self.falloff}, textures)


@dataclass(frozen=True)
class Projector(Light):
    """A point that throws the unit square of the texture `image` along `direction`.

    Attributes:
        fov: The angle across the picture's width, in degrees.
        intensity: Flux per steradian where the image is 1.
        up: The picture appears upright to a viewer at the light whose head points this way.
        aspect: The picture's width over its height; by default that of a Bitmap, or else 1.
        even: Raise the intensity off the axis, so that a wall that faces the light is lit evenly.
    """

    position: Annotated[Vector, checks.point]
    direction: Annotated[Vector, checks.direction]
    image: Annotated[Texture, texture]
    fov: Annotated[float, checks.number(0, 180, strict=True)] = 45.0
    _: KW_ONLY
    intensity: Annotated[Color, checks.color] = 1.0
    up: Annotated[Vector, checks.direction] = (0.0, 1.0, 0.0)
    aspect: Annotated[float | None, checks.optional(checks.positive)] = None
    even: Annotated[bool, checks.flag] = False

    def _check_together(self) -> None:
        _check_up(self)

    def _models(self) -> Iterator[LightModel]:
        rows, columns = self.image.pixels.shape[:2] if isinstance(self.image, Bitmap) else (1, 1)
        half_width = math.tan(math.radians(self.fov / 2))
        numbers: dict[str, ArrayLike] = {
            "position": self.position,
            "intensity": self.intensity,
            "axes": view_axes(self.direction, self.up),
            "half_width": half_width,
            "half_height": half_width / (self.aspect or columns / rows),
            "even": self.even,
        }
        yield LightModel("projector", numbers, textures={"image": self.image})


def _check_up(light: SpotLight | Projector) -> None:
    if are_parallel(light.direction, light.up):
        light._refuse("up", f"must not be parallel to the direction, as {light.up} is")


@dataclass(frozen=True)
class Sun(Light):
    """A distant disk of uniform `radiance`.

    Attributes:
        direction: Points from the scene towards the sun.
        angle: The disk's angular radius in degrees; the real sun's is 0.27.
    """

    direction: Annotated[Vector, checks.direction]
    radiance: Annotated[Color, checks.color]
    angle: Annotated[float, checks.number(0, 180)] = 0.27

    def _check_together(self) -> None:
        if self.angle == 0:
            self._refuse("angle", "must be above 0; a sun without size is a DirectionalLight")

    def _is_sky(self) -> bool:
        return True

    def _models(self) -> Iterator[LightModel]:
        yield LightModel(
            "cap",
            {"direction": unit(self.direction), "angle": self.angle, "radiance": self.radiance},
        )


@dataclass(frozen=True)
class DirectionalLight(Light):
    """Parallel light.

    Attributes:
        direction: Points from the scene towards the light.
        irradiance: Flux per unit area of a surface that faces the light.
    """

    direction: Annotated[Vector, checks.direction]
    irradiance: Annotated[Color, checks.color]

    def _models(self) -> Iterator[LightModel]:
        yield LightModel(
            "directional", {"direction": unit(self.direction), "irradiance": self.irradiance}
        )


@dataclass(frozen=True, eq=False)
class Environment(Light):
    """Light from all around, infinitely far away.

    Attributes:
        radiance: A constant, or a latitude-longitude map with +y at its top and +x at its centre:
            u = atan2(z, x) / 2 pi + 1/2 and v = acos(-y) / pi.
        transform: A 4x4 matrix whose rotation turns the map.
        layout: "latlong", or "octahedral" for the equal-area square of pbrt-v4: +z at its centre,
            -z at its corners, and u and v growing with x and y.
    """

    radiance: Annotated[Texture, texture] = 1.0
    transform: Annotated[Matrix, similarity] = field(default_factory=lambda: IDENTITY, repr=False)
    _: KW_ONLY
    layout: Annotated[Layout, checks.word(get_args(Layout))] = "latlong"

    def _is_sky(self) -> bool:
        return True

    def _models(self) -> Iterator[LightModel]:
        axes = rotation_part(self.transform).T
        if isinstance(self.radiance, float | tuple):
            radiance = checks.color(self.radiance)
            yield LightModel("cap", {"axes": axes, "angle": 180, "radiance": radiance})
        else:
            yield LightModel(
                "environment",
                {"axes": axes, "octahedral": self.layout == "octahedral"},
                textures={"radiance": self.radiance},
            )
