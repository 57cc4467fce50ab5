"""Renders a job with LuxCoreRender, without clamping, adaptive sampling or denoising.

Its metals are always GGX, and its bidirectional engine and PhotonGI limit the length of each
subpath and not of the whole path. Each moves the brightness by a few per cent.
"""

import importlib
import os
import sys
import time
from typing import Any

import numpy as np

from benchmarks.renderers.exchange import Plain, Rendered, read_scene, serve

_HYBRID = {"path.hybridbackforward.enable": 1, "path.hybridbackforward.partition": 0.8}
_ENGINES: dict[str, Plain] = {
    "pt": {},
    "metropolis": {"sampler.type": "METROPOLIS"},
    # Path tracing, with light tracing for caustics.
    "hybrid": _HYBRID,
    # Russian roulette is off: with it, this engine is 6 % too bright on the Cornell box.
    "bdpt": {"renderengine.type": "BIDIRCPU", "path.russianroulette.cap": 1},
    # The hybrid, with a progressive photon map for caustics that are seen through glass.
    "photongi": _HYBRID,
}


def render(job: Plain) -> Rendered:
    if sys.platform == "linux":  # The photon pass takes every core, whatever the settings say.
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[-job["threads"] :])
    lux: Any = importlib.import_module("pyluxcore")
    lux.Init(lambda message: None)
    source = read_scene(job)
    width, height = job["resolution"]
    scene = lux.Scene()
    scene.Parse(_properties(lux, _describe(scene, source, width, height), "scene."))
    config = lux.RenderConfig(_properties(lux, _settings(job, source)), scene)
    session = lux.RenderSession(config)

    # Start() builds the BVH and the first photon map. Tracing photons counts as rendering.
    before = time.perf_counter()
    session.Start()
    started = time.perf_counter()
    begin = before if job["integrator"] == "photongi" else started
    time.sleep(max(job["seconds"] - (started - begin), job["seconds"] / 4))
    session.UpdateStats()
    samples = session.GetStats().Get("stats.renderengine.total.samplecount").GetFloat()
    session.Stop()
    seconds = time.perf_counter() - begin
    image = np.zeros((height, width, 3), np.float32)
    session.GetFilm().GetOutputFloat(lux.FilmOutputType.RGB, image)
    return image[::-1], seconds, int(samples)


def _settings(job: Plain, source: Plain) -> Plain:
    (width, height), depth = job["resolution"], job["max_depth"]
    settings = {
        "renderengine.type": "PATHCPU",
        "renderengine.seed": job["seed"] * 1009 + 1,  # Its threads take consecutive seeds.
        "sampler.type": "SOBOL",
        "sampler.sobol.adaptive.strength": 0,
        "native.threads.count": job["threads"],
        "lightstrategy.type": "POWER",
        "film.width": width,
        "film.height": height,
        "film.filter.type": "NONE",
        "film.opencl.enable": 0,
        "film.hw.enable": 0,
        "film.imagepipelines.0.0.type": "NOP",
        "film.outputs.0.type": "RGB",
        "film.outputs.0.filename": "unused.exr",
    } | _ENGINES[job["integrator"]]
    if job["integrator"] == "bdpt":
        return settings | {"path.maxdepth": depth - 1, "light.maxdepth": depth - 1}
    for kind in ("total", "diffuse", "glossy", "specular"):
        settings[f"path.pathdepth.{kind}"] = depth
    if job["integrator"] == "photongi":
        # Its default radius is 0.15 in any scene. This one starts at four pixels of an image 256
        # wide, at the distance of the scene's median vertex.
        camera = source["camera"]
        middle = np.median(np.concatenate([shape["positions"] for shape in source["shapes"]]), 0)
        distance = np.linalg.norm(middle - camera["position"])
        pixel = 2 * distance * np.tan(np.radians(camera["fov"] / 2)) / 256
        photons = {
            "photon.maxdepth": depth - 1,
            "photon.maxcount": 2_000_000,
            "visibility.maxsamplecount": 131_072,
            "indirect.enabled": 0,
            "caustic.enabled": 1,
            "caustic.maxsize": 100_000,
            "caustic.lookup.radius": 4 * pixel,
            "caustic.updatespp": max(1, round(8 * 256**2 / (width * height))),
            "caustic.updatespp.minradius": pixel / 4,
        }
        settings["path.photongi"] = photons
    return settings


def _describe(scene: Any, source: Plain, width: int, height: int) -> Plain:
    """Defines the meshes and images in `scene`, and returns the properties that use them."""
    camera = source["camera"]
    made = {
        "camera": {
            "type": "perspective",
            "lookat.orig": camera["position"],
            "lookat.target": camera["look_at"],
            "up": camera["up"],
            "fieldofview": camera["fov"],
            # Its raster is one row off.
            "screenwindow": [-1, 1, (-height - 2) / width, (height - 2) / width],
        }
    }
    for i, material in enumerate(source["materials"]):
        made[f"textures.t{i}"] = _texture(scene, f"image{i}", material["albedo"])
    made["materials.black"] = {"type": "matte", "kd": [0, 0, 0]}
    for i, shape in enumerate(source["shapes"]):
        uvs = None if shape["uvs"] is None else [shape["uvs"]]
        scene.DefineMeshExt(
            f"s{i}", shape["positions"], shape["triangles"], normals=shape["normals"], uvs=uvs
        )
        material, albedo = source["materials"][shape["material"]], f"t{shape['material']}"
        surface = _material(material, albedo)
        if material["kind"] == "Conductor" and material["albedo"].get("rgb") != [1, 1, 1]:
            # Its metal has no albedo, so it is mixed with black.
            made[f"materials.metal{i}"] = surface
            surface = {"type": "mix", "material1": "black", "material2": f"metal{i}"}
            surface["amount"] = albedo
        if shape["radiance"]:
            surface["emission"] = shape["radiance"]
        made[f"materials.m{i}"] = surface
        made[f"objects.o{i}"] = {"shape": f"s{i}", "material": f"m{i}"}
    return made


def _texture(scene: Any, name: str, texture: Plain) -> Plain:
    if texture["kind"] == "rgb":
        return {"type": "constfloat3", "value": texture["rgb"]}
    if texture["kind"] == "checker":
        return {"type": "checkerboard2d", "texture1": texture["even"], "texture2": texture["odd"]}
    pixels = texture["pixels"]
    scene.DefineImageMap(name, pixels, 1.0, 3, pixels.shape[1], pixels.shape[0])
    interpolation = "linear" if texture["bilinear"] else "nearest"
    return {"type": "imagemap", "file": name, "gamma": 1, "filter": interpolation}


def _material(material: Plain, albedo: str) -> Plain:
    if material["kind"] == "Lambert":
        return {"type": "matte", "kd": albedo}
    if material["kind"] == "Mirror":
        return {"type": "mirror", "kr": albedo}
    alpha = max(material["alpha"], 1e-3)  # It has no smooth metal.
    roughness = {"uroughness": alpha, "vroughness": alpha}
    if material["kind"] == "Conductor":
        return {"type": "metal2", "n": material["eta"], "k": material["k"], **roughness}
    kind = "roughglass" if material["alpha"] else "glass"
    return {"type": kind, "interiorior": material["ior"], "exteriorior": 1, **roughness}


def _properties(lux: Any, values: Plain, prefix: str = "") -> Any:
    properties = lux.Properties()
    properties.SetFromString("\n".join(_lines(values, prefix)))
    return properties


def _lines(values: Plain, prefix: str) -> list[str]:
    """LuxCore's `a.b.c = 1 2 3`, from nested dictionaries."""
    lines = []
    for key, value in values.items():
        if isinstance(value, dict):
            lines += _lines(value, f"{prefix}{key}.")
        else:
            lines.append(f"{prefix}{key} = {' '.join(map(str, np.atleast_1d(value)))}")
    return lines


if __name__ == "__main__":
    serve(render)
