"""Scenes as immutable, picklable Python objects.

Every object checks its arguments on construction and raises `rjmlt.SceneError`. Colours are linear
RGB triples, or one number for a grey; angles are in degrees; lengths are in any one unit.
"""

from rjmlt import _exports
from rjmlt.scene._camera import Camera, Film
from rjmlt.scene._daylight.position import sun_direction
from rjmlt.scene._grid import Grid
from rjmlt.scene._instances import Instances
from rjmlt.scene._lights import (
    DirectionalLight,
    Environment,
    Light,
    PointLight,
    Projector,
    SpotLight,
    Sun,
)
from rjmlt.scene._materials import (
    Boundary,
    Coat,
    CoatedConductor,
    CoatedDiffuse,
    Conductor,
    Dielectric,
    DiffuseTransmission,
    FresnelBlend,
    Lambert,
    Material,
    Mirror,
    MitsubaPlastic,
    Mix,
    Null,
    OrenNayar,
    Phong,
    Plastic,
    ThinSheet,
    Transparency,
    TwoSided,
)
from rjmlt.scene._media import HenyeyGreenstein, Isotropic, Medium, PhaseFunction
from rjmlt.scene._principled import Disney, Principled
from rjmlt.scene._scene import Scene
from rjmlt.scene._shapes import Cube, Cylinder, Disk, Mesh, Quad, Shape, Sphere
from rjmlt.scene._sky import Sky
from rjmlt.scene._textures import (
    Bitmap,
    Bump,
    Checker,
    Complement,
    Cutoff,
    MeshAlpha,
    MeshColors,
    NormalMap,
    Product,
    Texture,
)
from rjmlt.scene._transforms import rotate, scale, translate

__all__ = [
    "Bitmap",
    "Boundary",
    "Bump",
    "Camera",
    "Checker",
    "Coat",
    "CoatedConductor",
    "CoatedDiffuse",
    "Complement",
    "Conductor",
    "Cube",
    "Cutoff",
    "Cylinder",
    "Dielectric",
    "DiffuseTransmission",
    "DirectionalLight",
    "Disk",
    "Disney",
    "Environment",
    "Film",
    "FresnelBlend",
    "Grid",
    "HenyeyGreenstein",
    "Instances",
    "Isotropic",
    "Lambert",
    "Light",
    "Material",
    "Medium",
    "Mesh",
    "MeshAlpha",
    "MeshColors",
    "Mirror",
    "MitsubaPlastic",
    "Mix",
    "NormalMap",
    "Null",
    "OrenNayar",
    "PhaseFunction",
    "Phong",
    "Plastic",
    "PointLight",
    "Principled",
    "Product",
    "Projector",
    "Quad",
    "Scene",
    "Shape",
    "Sky",
    "Sphere",
    "SpotLight",
    "Sun",
    "Texture",
    "ThinSheet",
    "Transparency",
    "TwoSided",
    "rotate",
    "scale",
    "sun_direction",
    "translate",
]

_exports.publish(__name__)
