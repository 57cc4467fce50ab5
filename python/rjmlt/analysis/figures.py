"""The figures of a comparison. Each function returns a matplotlib object and saves nothing.

`scene` is a name from `Comparison.scenes`, by default the first.
"""

from rjmlt.analysis._extras import require

require("matplotlib", "figures")

from rjmlt.analysis._report.plot_curves import acceptance, error_over_time  # noqa: E402
from rjmlt.analysis._report.plot_images import (  # noqa: E402
    equal_time_images,
    error_maps,
    flicker_animation,
    flicker_maps,
    path_lengths,
    techniques,
)

__all__ = [
    "acceptance",
    "equal_time_images",
    "error_maps",
    "error_over_time",
    "flicker_animation",
    "flicker_maps",
    "path_lengths",
    "techniques",
]
