// The terms by which `rjmlt+` splits a path's light, computed in both of its ways. The split is
// unbiased only if they agree.
#pragma once

#include "probes/stage.h"

namespace rjmlt::probes {

/// A row for each path that the path tracer finds and splits: its number of light vertices; the two
/// `LightDensities`; its contribution over the path tracer's densities; what its light emits; and
/// the photons' share of it, under shares that differ for each kind of `Receiver`.
struct PathTracerTerms {
    std::vector<double> fast; ///< From the `PathTracer`'s running sums.
    /// From a `Path` that is traced anew from the sample's `ChainSeed`, with the stage's emission
    /// guide. NaN if that gives no path.
    std::vector<double> plain;
};

PathTracerTerms pathTracerTerms(const Stage& stage, uint32_t samples);

} // namespace rjmlt::probes
