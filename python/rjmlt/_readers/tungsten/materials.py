"""Tungsten's BSDFs and media."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from rjmlt import scene
from rjmlt._errors import suggestion
from rjmlt._readers.json_nodes import Node, boolean, string, whole
from rjmlt._readers.tungsten.textures import TextureReader
from rjmlt.scene import _checks as checks
from rjmlt.scene._materials import MAX_NESTING
from rjmlt.scene._metals import METALS

_T = TypeVar("_T")

_MIN_ROUGHNESS = 1e-3
_BLACK = (0.0, 0.0, 0.0)

# The microfacet types, with their default roughness.
_ROUGHNESS = {
    "rough_conductor": 0.1,
    "rough_dielectric": 0.1,
    "rough_plastic": 0.02,
    "rough_coat": 0.02,
}
_CLASSES: dict[str, Callable[..., scene.Material]] = {
    "lambert": scene.Lambert,
    "oren_nayar": scene.OrenNayar,
    "phong": scene.Phong,
    "diffuse_transmission": scene.DiffuseTransmission,
    "mirror": scene.Mirror,
    "conductor": scene.Conductor,
    "rough_conductor": scene.Conductor,
    "dielectric": scene.Dielectric,
    "rough_dielectric": scene.Dielectric,
    "plastic": scene.Plastic,
    "rough_plastic": scene.Plastic,
    "smooth_coat": scene.Coat,
    "rough_coat": scene.Coat,
    "mixed": scene.Mix,
    "thinsheet": scene.ThinSheet,
    "transparency": scene.Transparency,
    "null": scene.Null,
    "forward": scene.Boundary,
}
_FIBERS = ("hair", "lambertian_fiber", "rough_wire")
# Tungsten writes an albedo for these too, but never uses it.
_WITHOUT_ALBEDO = ("smooth_coat", "rough_coat", "thinsheet", "transparency", "null", "forward")


@dataclass(frozen=True)
class Bsdf:
    """A material with its bump map. Of nested BSDFs, Tungsten uses only the outermost one's."""

    material: scene.Material
    bump: scene.Bump | None = None


DEFAULT_BSDF = Bsdf(scene.Lambert(1.0))


class MaterialReader:
    """Reads the scene's lists of BSDFs and media, then resolves names and inline definitions."""

    def __init__(self, root: Node, textures: TextureReader, max_depth: int) -> None:
        self._textures = textures
        self._max_depth = max_depth
        self._media: dict[str, scene.Medium] = {}
        self._bsdfs: dict[str, Bsdf] = {}
        for node in root.list_at("media"):
            _define(self._media, node, self._read_medium(node))
        for node in root.list_at("bsdfs"):
            _define(self._bsdfs, node, self._read_bsdf(node, 1))

    def bsdf(self, node: Node, depth: int = 1) -> Bsdf:
        if isinstance(node.value, str):
            return _look_up(self._bsdfs, node, "BSDF")
        return self._read_bsdf(node, depth)

    def medium(self, owner: Node, key: str) -> scene.Medium | None:
        node = owner.get(key)
        if node is None:
            return None
        if isinstance(node.value, str):
            return _look_up(self._media, node, "medium")
        return self._read_medium(node)

    def _read_bsdf(self, node: Node, depth: int) -> Bsdf:
        if depth > MAX_NESTING:
            node.fail(f"BSDFs are nested more than {MAX_NESTING} deep")
        kind = node.kind("BSDF", _CLASSES, _FIBERS)
        parameters = self._read_parameters(node, kind, depth)
        if kind in _WITHOUT_ALBEDO:
            node.ignore("albedo")
        else:
            parameters["albedo"] = self._textures.read(node, "albedo", 1.0)
        if kind in _ROUGHNESS:
            roughness = self._textures.read(node, "roughness", _ROUGHNESS[kind])
            if isinstance(roughness, float):
                roughness = max(roughness, _MIN_ROUGHNESS)
            parameters["roughness"] = roughness
            parameters["distribution"] = node.read(
                "distribution", checks.word(("ggx", "beckmann", "phong")), "ggx"
            )
        bsdf = Bsdf(node.call(_CLASSES[kind], **parameters), self._textures.read_bump(node))
        node.report_unused()
        return bsdf

    def _read_parameters(self, node: Node, kind: str, depth: int) -> dict[str, Any]:
        """The keywords that are specific to a type of BSDF, with Tungsten's defaults."""
        texture = self._textures.read

        def part(child: Node | None, default: scene.Material = DEFAULT_BSDF.material) -> object:
            return default if child is None else self.bsdf(child, depth + 1).material

        match kind:
            case "oren_nayar":
                return {"roughness": texture(node, "roughness", 1.0)}
            case "phong":
                return {
                    "exponent": node.read("exponent", checks.non_negative, 64.0),
                    "diffuse_ratio": node.read("diffuse_ratio", checks.fraction, 0.2),
                }
            case "diffuse_transmission":
                return {"transmittance": node.read("transmittance", checks.fraction, 0.5)}
            case "conductor" | "rough_conductor":
                return _read_metal(node)
            case "dielectric" | "rough_dielectric":
                return {
                    "ior": node.read("ior", checks.positive, 1.5),
                    "refraction": node.read("enable_refraction", boolean, True),
                }
            case "plastic" | "rough_plastic":
                return _read_layer(node, 1.5)
            case "smooth_coat" | "rough_coat":
                substrate = part(node.get("substrate"), scene.Conductor(roughness=0.1))
                return {"substrate": substrate, **_read_layer(node, 1.3)}
            case "mixed":
                return {
                    "first": part(node.require("bsdf0")),
                    "second": part(node.require("bsdf1")),
                    "ratio": texture(node, "ratio", 0.5),
                }
            case "thinsheet":
                return {
                    "ior": node.read("ior", checks.positive, 1.5),
                    "sigma_a": node.read("sigma_a", checks.color, _BLACK),
                    "thickness": texture(node, "thickness", 0.5),
                    "interference": node.read("enable_interference", boolean, False),
                }
            case "transparency":
                return {"base": part(node.get("base")), "alpha": texture(node, "alpha", 1.0)}
            case _:
                return {}

    def _read_medium(self, node: Node) -> scene.Medium:
        node.kind("medium", ("homogeneous",), ("atmosphere", "exponential", "voxel"))
        if law := node.get("transmittance"):
            if (kind := law.require("type").text()) != "exponential":
                law.fail(f"only 'exponential' transmittance is supported, not {kind!r}")
            law.report_unused()
        bounces = node.read("max_bounces", whole(0, 2**31), 1024)
        if bounces < self._max_depth - 1:
            node.warn(f"its own limit of {bounces} bounces is ignored; the scene's limit applies")
        density = node.read("density", checks.non_negative, 1.0)
        sigma_a, sigma_s = (
            [density * value for value in node.read(key, checks.color, _BLACK)]
            for key in ("sigma_a", "sigma_s")
        )
        medium = node.call(scene.Medium, sigma_a, sigma_s, _read_phase(node.get("phase_function")))
        node.report_unused()
        return medium


def _read_metal(node: Node) -> dict[str, Any]:
    eta = node.read("eta", checks.color, METALS["Cu"][0])
    k = node.read("k", checks.color, METALS["Cu"][1])
    if name := node.read("material", checks.word(tuple(METALS)), ""):
        eta, k = METALS[name]
    return {"eta": eta, "k": k}


def _read_layer(node: Node, ior: float) -> dict[str, Any]:
    thickness = node.read("thickness", checks.non_negative, 1.0)
    return {
        "ior": node.read("ior", checks.positive, ior),
        "absorption": [thickness * value for value in node.read("sigma_a", checks.color, _BLACK)],
    }


def _read_phase(node: Node | None) -> scene.PhaseFunction:
    if node is None:
        return scene.Isotropic()
    phase: scene.PhaseFunction = scene.Isotropic()
    kind = node.kind("phase function", ("isotropic", "henyey_greenstein"), ("rayleigh",))
    if kind == "henyey_greenstein":
        phase = node.call(scene.HenyeyGreenstein, node.read("g", checks.finite, 0.0))
    node.report_unused()
    return phase


def _define(named: dict[str, _T], node: Node, value: _T) -> None:
    name = node.read("name", string, "")
    if named.setdefault(name, value) != value and name:
        node.warn(f"an earlier entry is also named {name!r}, and is used instead")


def _look_up(named: Mapping[str, _T], node: Node, what: str) -> _T:
    name = node.text()
    if name not in named:
        node.fail(f"no {what} named {name!r} has been defined{suggestion(name, named)}")
    return named[name]
