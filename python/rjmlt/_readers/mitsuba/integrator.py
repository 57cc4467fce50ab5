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


def read_depth(integrator: Plugin, has_media: bool) -> tuple[int, bool, bool]:
    """The scene's `max_depth` and `crossings_count`, and whether emitters are hidden.

    The integrator's other properties only affect its noise, and are ignored without a warning.
    """
    integrator = _innermost(integrator)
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
    return depth if 0 < depth < MAX_DEPTH else MAX_DEPTH, crossings_count, hides


def _innermost(integrator: Plugin) -> Plugin:
    """The integrator that makes the colour channels: the first one inside any that wrap it."""
    for _ in range(limits.NESTING):
        inner = integrator.children("integrator")
        if not inner:
            return integrator
        if integrator.type not in _META:
            integrator.warn(
                f"the extra channels of {integrator.type!r} are left out; the image is that of the "
                "first integrator inside it"
            )
        integrator = Plugin(integrator.document, inner[0])
    integrator.fail(f"integrators are nested deeper than the limit of {limits.NESTING}")
