"""What pbrt's integrator and options mean for the image."""

from rjmlt._errors import suggestion
from rjmlt._readers.pbrt.parameters import Parameters
from rjmlt._readers.pbrt.syntax import Statement
from rjmlt.scene._scene import MAX_DEPTH

_WITH_MEDIA = ("volpath", "simplevolpath", "bdpt", "mlt")
_WITHOUT_MEDIA = ("path", "simplepath", "sppm", "randomwalk", "lightpath")
_WITHOUT_GLOBAL_ILLUMINATION = ("ambientocclusion", "directlighting", "whitted", "function")
# These only affect pbrt's noise, and are ignored without a warning.
_SAMPLING_SETTINGS = """
    rrthreshold lightsamplestrategy lightsampler strategy samplelights samplebsdf seed
    visualizestrategies visualizeweights bootstrapsamples chains mutationsperpixel sigma
    largestepprobability iterations numiterations photonsperiteration imagewritefrequency radius
    cossample nsamples maxdistance
"""
_IGNORED_OPTIONS = """
    disabletexturefiltering disablewavelengthjitter displacementedgescale msereferenceimage
    msereferenceout rendercoordsys seed pixelstats wavefront
"""
_UNSUPPORTED_OPTIONS = {
    "disablepixeljitter": "this is ignored: samples are still spread over each pixel",
    "forcediffuse": "this is ignored: the materials are not made diffuse",
}


def read_depth(params: Parameters, has_media: bool) -> int:
    """The scene's `max_depth` in segments, which is pbrt's `maxdepth` in bounces plus one."""
    kind = params.statement.strings[0]
    if kind in _WITHOUT_GLOBAL_ILLUMINATION:
        params.warn(f"the image shows global illumination, not what {kind!r} would")
    elif kind not in (known := _WITH_MEDIA + _WITHOUT_MEDIA):
        hint = suggestion(kind, known)
        params.warn(f"this unknown integrator is taken to show global illumination{hint}")
    if has_media and kind in _WITHOUT_MEDIA:
        params.warn(f"the media are rendered, though pbrt's {kind!r} would ignore them")
    if params.flag("regularize"):
        params.warn("materials are not regularised, so caustics stay sharp")
    if params.get("pixelbounds"):
        params.warn("the pixels outside 'pixelbounds' are rendered too")
    bounces = params.integer("maxdepth", 5, 0, 2**31)
    if bounces > MAX_DEPTH:
        params.warn(f"'maxdepth' is lowered from {bounces} to the limit of {MAX_DEPTH - 1}")
    params.ignore(*_SAMPLING_SETTINGS.split())
    params.report_unused()
    return min(bounces + 1, MAX_DEPTH)


def check_option(statement: Statement) -> None:
    """Warns of an Option that is unknown, or that would change the image in pbrt."""
    known = [*_IGNORED_OPTIONS.split(), *_UNSUPPORTED_OPTIONS]
    for written, option in statement.parameters.items():
        name = written.lower().replace("-", "").replace("_", "")
        if name not in known:
            option.place.warn(f"this unknown option is ignored{suggestion(name, known)}")
        elif name in _UNSUPPORTED_OPTIONS and list(option.values) != ["false"]:
            option.place.warn(_UNSUPPORTED_OPTIONS[name])
