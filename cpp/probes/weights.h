// The share of a path that each technique of `rjmlt+` takes, computed as that technique does it:
// from its own subpaths. The image is right only if they sum to one.
#pragma once

#include "probes/stage.h"

namespace rjmlt::probes {

/// The numbers of a made-up plan, for a film of one pixel.
struct WeightPlan {
    double threshold;
    uint32_t photonPaths;
    double radius;
    double walks; ///< In the pixel of the sample. The pixel that the path lies in has one for each.
    bool bidirectional;
};

/// A row for each path that the path tracer finds and shares: the shares of the path tracer, of its
/// specular walks, of light tracing, of all connections to photons and of all merges, and the least
/// and the most that chains take of it in any of their techniques. A row is NaN if rounding keeps a
/// walk from finding the path.
std::vector<double> techniqueShares(const Stage& stage, const WeightPlan& numbers,
                                    uint32_t samples);

} // namespace rjmlt::probes
