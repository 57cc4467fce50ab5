"""What a Mitsuba integrator means for the image: its depth, and what it would leave out."""

from rjmlt._errors import suggestion
from rjmlt._files import limits
from rjmlt._readers.mitsuba.plugin import Plugin
from rjmlt.scene._scene import MAX_DEPTH

DIRECT_DEPTH = 2
"""Path segments of direct illumination: from the camera to a surface, and on to a light."""

_WITH_MEDIA = (
    *("volpath", "volpathmis", "volpath_simple", "prbvolpath"),
    *("bdpt", "pssmlt", "mlt", "erpt", "photonmapper"),
)
_WITHOUT_MEDIA = (
    *("path", "direct", "ptracer", "ppm", "sppm"),
    *("prb", "prb_basic", "prb_projective", "direct_projective"),
)
# These wrap other integrators, and add channels to the image.
_WITH_EXTRA_CHANNELS = ("aov", "moment", "stokes", "multichannel")
# These wrap another integrator, and only change how its image is sampled.
_META = ("adaptive", "irrcache")
# These show something other than global illumination.
_OTHER_OUTPUT = ("depth", "ao", "field", "motion", "vpl", "volprim_rf_basic")
# The outputs of the `aov` integrator that are passes here.
_PASSES = {"albedo": "albedo", "sh_normal": "normal", "depth": "depth", "shape_index": "shape"}


def read_integrator(integrator: Plugin, has_media: bool) -> tuple[int, bool, bool, list[str]]:
    """The scene's `max_depth` and `crossings_count`, whether emitters are hidden, and the passes.

    The integrator's other properties only affect its noise, and are ignored without a warning.
    """
    integrator, aovs = _innermost(integrator)
    kind = integrator.type
    if kind in _OTHER_OUTPUT + _WITH_EXTRA_CHANNELS + _META:
        integrator.warn(f"the image shows global illumination, not what {kind!r} would")
    elif kind not in (known := _WITH_MEDIA + _WITHOUT_MEDIA):
        hint = suggestion(kind, known)
        integrator.warn(f"this unknown integrator is taken to show global illumination{hint}")
    # Mitsuba 0.6's particle tracer handles media, and Mitsuba 3's does not.
    if has_media and kind in _WITHOUT_MEDIA and not (kind == "ptracer" and integrator.legacy):
        integrator.warn(f"the media are rendered, though Mitsuba's {kind!r} would ignore them")
    hides = integrator.flag("hide_emitters")
    depth = integrator.integer("max_depth", DIRECT_DEPTH if kind.startswith("direct") else -1, -1)
    if depth == 0:
        integrator.fail("a 'max_depth' of 0 shows nothing")
    if depth > MAX_DEPTH:
        integrator.warn(f"'max_depth' is lowered from {depth} to the limit of {MAX_DEPTH}")
    integrator.warn_of_misspelling("max_depth")
    # Only Mitsuba 3's volumetric integrators cross a null surface without counting a bounce.
    crossings_count = integrator.legacy or "volpath" not in kind
    return depth if 0 < depth < MAX_DEPTH else MAX_DEPTH, crossings_count, hides, aovs


def _innermost(integrator: Plugin) -> tuple[Plugin, list[str]]:
    """The integrator that makes the colour channels, and the passes of those that wrap it."""
    aovs = []
    for _ in range(limits.NESTING):
        if integrator.type == "aov":
            aovs += _read_passes(integrator)
        inner = integrator.children("integrator")
        if not inner:
            return integrator, aovs
        if integrator.type not in _META and (integrator.type != "aov" or len(inner) > 1):
            integrator.warn(
                f"the extra channels of {integrator.type!r} are left out"
                f"{', except its passes' * (integrator.type == 'aov')}; the image is that of the "
                "first integrator inside it"
            )
        integrator = Plugin(integrator.document, inner[0])
    integrator.fail(f"integrators are nested deeper than the limit of {limits.NESTING}")


def _read_passes(integrator: Plugin) -> list[str]:
    """Reads a list such as "dd.y:depth,nn:sh_normal". A pass keeps its own name, not the file's."""
    passes = []
    for item in integrator.string("aovs").replace(",", " ").split():
        name, _, kind = item.partition(":")
        if not name or not kind:
            integrator.fail(f"'aovs' must list pairs such as 'dd:depth', not {item!r}")
        if kind in _PASSES:
            passes.append(_PASSES[kind])
        else:
            integrator.warn(f"the pass {kind!r} is left out; there are {', '.join(_PASSES)}")
    return passes
