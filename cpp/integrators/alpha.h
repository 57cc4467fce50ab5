// The image's alpha: how much of a background the scene would hide.
#pragma once

#include "integrators/integrator.h"

namespace rjmlt {

/// For each pixel, top row first, one minus the transmittance of the camera's rays to infinity or
/// to the far clipping plane, as a mean over the channels, the pixel's filter and the lens. A pixel
/// takes `samples` rays, and 16 times as many near an edge.
std::vector<float> traceAlpha(const Job& job, uint32_t samples, ThreadPool& pool);

} // namespace rjmlt
