"""The public interface as data, and the objects that the manual says can be pickled.

`python -m tests.support.public_interface FOLDER`, run from the project's root, stores both for the
rjmlt that is installed. It therefore uses only what the last release has.
"""

import argparse
import dataclasses
import gzip
import importlib
import inspect
import json
import pickle
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import rjmlt
from rjmlt import _cli
from rjmlt import scene as s

PACKAGES = ("rjmlt", "rjmlt.scene", "rjmlt.sampling", "rjmlt.analysis", "rjmlt.analysis.figures")


def _parameters(value: object) -> list[str]:
    """As "name" or "name=default", after a "*" if keyword-only. An elaborate default is "?"."""
    try:
        parameters = inspect.signature(value).parameters.values()
    except (TypeError, ValueError):
        return []
    texts = []
    for parameter in parameters:
        default = parameter.default
        plain = isinstance(default, int | float | str | tuple | None)
        suffix = "" if default is parameter.empty else f"={default!r}" if plain else "=?"
        texts.append("*" * (parameter.kind >= parameter.KEYWORD_ONLY) + parameter.name + suffix)
    return texts


def _names() -> Iterator[tuple[str, list[str]]]:
    for package in map(importlib.import_module, PACKAGES):
        for name in package.__all__:
            value = getattr(package, name)
            yield f"{package.__name__}.{name}", _parameters(value)
            if isinstance(value, type):
                ours = [base for base in value.__mro__ if base.__module__.startswith("rjmlt")]
                for member in sorted({key for base in ours for key in vars(base) if key[0] != "_"}):
                    yield f"{package.__name__}.{name}.{member}", _parameters(getattr(value, member))


def _flags(parser: argparse.ArgumentParser) -> Iterator[tuple[str, list[str]]]:
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                yield from _flags(command)
        else:
            for flag in action.option_strings or [action.metavar]:
                form = f"nargs={action.nargs}", f"default={action.default!r}"
                yield f"{parser.prog} {flag}", [*form, *["required"] * action.required]


def interface() -> dict[str, list[str]]:
    """Each public name with its parameters, and each flag of the command with its form."""
    return dict([*_names(), *_flags(_cli._parser())])


def whole_scene() -> s.Scene:
    """A scene with an object of every class of the first release's `rjmlt.scene`."""
    bitmap = s.Bitmap(np.arange(12, dtype=np.uint8).reshape(2, 2, 3) * 20)
    materials = [
        s.Lambert(s.Checker()),
        s.OrenNayar(bitmap),
        s.Coat(s.Phong()),
        s.Mix(s.Mirror(), s.Conductor.metal("Au", roughness=0.2)),
        s.TwoSided(s.Plastic(), s.CoatedDiffuse()),
        s.Transparency(s.MitsubaPlastic(), 0.5),
        s.Dielectric(ior=1.3),
        s.DiffuseTransmission(),
        s.ThinSheet(),
    ]
    fog = s.Medium(0.1, 0.5, s.HenyeyGreenstein(0.3))
    shapes = [
        *(s.Sphere((x - 4, 0, 0), 0.4, material=kind) for x, kind in enumerate(materials)),
        s.Quad(transform=s.translate(0, -1, 0) @ s.scale(9), bump=s.Bump(bitmap)),
        s.Cube(transform=s.translate(0, 2, 0), material=s.Boundary(), interior=fog),
        s.Disk((0, 4, 0), normal=(0, -1, 0), material=s.Null(), emission=3),
        s.Cylinder((3, 2, 0), material=s.Boundary(), interior=s.Medium(0.2, 0.1, s.Isotropic())),
    ]
    triangle = s.Mesh(np.eye(3), np.array([[0, 1, 2]]), np.eye(3), np.eye(3)[:, :2], name="sail")
    lights = [
        s.PointLight((0, 3, 3), 2),
        s.SpotLight((2, 3, 3), (0, -1, -1), 5),
        s.Sun((0, 1, 1), 9, 5),
        s.DirectionalLight((1, 1, 0), 1),
        s.Environment(bitmap),
    ]
    group = s.Instances([triangle], [s.translate(-3, 1, 0), s.translate(-2, 1, 0)])
    camera, film = s.Camera((0, 1, 9), (0, 1, 0)), s.Film((4, 3), tonemap="filmic")
    return s.Scene(camera, shapes, lights, film, 4, instances=[group])


def second_scene() -> s.Scene:
    """`whole_scene`, with an object of every class that the second release added."""
    first, bitmap = whole_scene(), s.Bitmap(np.full((2, 2, 3), (0.6, 0.5, 0.9)))
    materials = [s.Disney(metallic=0.5), s.FresnelBlend(), s.Principled(clearcoat=1)]
    smoke = s.Medium(0.1, 0.5, density=s.Grid(np.arange(8.0).reshape(2, 2, 2)))
    shapes = [
        *(s.Sphere((x, 1, 1), 0.4, material=kind) for x, kind in enumerate(materials)),
        s.Cube(transform=s.translate(0, 3.2, 0), material=s.Boundary(), interior=smoke),
        s.Quad(transform=s.translate(2, -0.5, 2), bump=s.NormalMap(bitmap)),
        s.Mesh(-np.eye(3), [[0, 1, 2]], colors=np.eye(3), material=s.Lambert(s.MeshColors())),
    ]
    lights = [s.Projector((0, 3, 3), (0, -1, -1), bitmap), s.Sky((0, 1, 1), model="preetham")]
    return dataclasses.replace(
        first, shapes=[*first.shapes, *shapes], lights=[*first.lights, *lights]
    )


def settings() -> list[object]:
    return [
        rjmlt.PT(),
        rjmlt.LightTracer(),
        rjmlt.BDPT(technique=1),
        rjmlt.PSSMLT(large_step=0.4),
        rjmlt.MMLT(brightness=(0, 0.5)),
        rjmlt.RJMLT(jump=0.2),
        rjmlt.RJMLTPlus(threshold=2),
    ]


def objects() -> dict[str, object]:
    scene = second_scene()
    return {
        "scene": scene,
        "settings": [*settings(), rjmlt.RJMLTPlus(merging=False)],
        "result": rjmlt.render(scene, "rjmlt", 4, threads=1),
        "with passes": rjmlt.render(scene, "rjmlt+", 4, threads=1, aovs=["albedo", "variance"]),
    }


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    lines = (f"{json.dumps(name)}: {json.dumps(form)}" for name, form in interface().items())
    (folder / "interface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    (folder / "objects.pickle.gz").write_bytes(gzip.compress(pickle.dumps(objects()), mtime=0))
