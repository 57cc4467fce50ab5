"""What pbrt's integrator and options mean for the image."""

from rjmlt._errors import suggestion
from rjmlt._readers.pbrt.parameters import Parameters
from rjmlt._readers.pbrt.syntax import Statement
from rjmlt.scene._scene import MAX_DEPTH

_WITH_MEDIA = ("volpath", "simplevolpath", "bdpt", "mlt")
_WITHOUT_MEDIA = ("path", "simplepath", "sppm", "randomwalk", "lightpath")
_NOT_ALL_LIGHT = ("ambientocclusion", "directlighting", "whitted", "function")
_ONLY_STEER_SAMPLING = """
    rrthreshold lightsamplestrategy lightsampler strategy samplelights samplebsdf seed
    visualizestrategies visualizeweights bootstrapsamples chains mutationsperpixel sigma
    largestepprobability iterations numiterations photonsperiteration imagewritefrequency radius
    cossample nsamples maxdistance
"""
_IDLE_OPTIONS = """
    disabletexturefiltering disablewavelengthjitter displacementedgescale msereferenceimage
    msereferenceout rendercoordsys seed pixelstats wavefront
"""
_LOST_OPTIONS = {
    "disablepixeljitter": "samples are spread over each pixel all the same",
    "forcediffuse": "the materials stay as they are",
}


def read_depth(given: Parameters, has_media: bool) -> int:
    """The most segments: one more than pbrt's bounces."""
    kind = given.statement.strings[0]
    if kind in _NOT_ALL_LIGHT:
        given.warn(f"the image shows all the light, not what {kind!r} would")
    elif kind not in (known := _WITH_MEDIA + _WITHOUT_MEDIA):
        given.warn(f"an unknown integrator is taken to show all the light{suggestion(kind, known)}")
    if has_media and kind in _WITHOUT_MEDIA:
        given.warn(f"the media are rendered, though pbrt's {kind!r} would ignore them")
    if given.flag("regularize"):
        given.warn("materials are not regularised, so caustics stay sharp")
    if given.get("pixelbounds"):
        given.warn("the pixels outside 'pixelbounds' are rendered too")
    bounces = given.integer("maxdepth", 5, 0, 2**31)
    if bounces > MAX_DEPTH:
        given.warn(f"'maxdepth' is lowered from {bounces} to the limit of {MAX_DEPTH - 1}")
    given.ignore(*_ONLY_STEER_SAMPLING.split())
    given.finish()
    return min(bounces + 1, MAX_DEPTH)


def check_option(statement: Statement) -> None:
    known = [*_IDLE_OPTIONS.split(), *_LOST_OPTIONS]
    for written, given in statement.parameters.items():
        name = written.lower().replace("-", "").replace("_", "")
        if name not in known:
            given.place.warn(f"this unknown option is ignored{suggestion(name, known)}")
        elif name in _LOST_OPTIONS and list(given.values) != ["false"]:
            given.place.warn(_LOST_OPTIONS[name])
