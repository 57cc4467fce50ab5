// The image's alpha: how much of a background the scene would hide.
#pragma once

#include "integrators/integrator.h"

namespace rjmlt {

/// The stream of the Sobol points from which alpha and the other passes take their camera rays.
inline constexpr uint64_t kPassStream = 0x70617373;

/// Each has one entry for each pixel, top row first.
struct Alpha {
    /// One minus the transmittance of the camera's rays to infinity or to the far clipping plane,
    /// as a mean over the channels, the pixel's filter and the lens.
    std::vector<float> values;
    std::vector<uint32_t> samples; ///< How many rays that is the mean of.
};

/// A pixel takes `samples` rays, and 16 times as many near an edge in the alpha.
Alpha traceAlpha(const Job& job, uint32_t samples, ThreadPool& pool);

} // namespace rjmlt
