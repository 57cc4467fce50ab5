// The passes, or arbitrary output variables (AOVs): images of the surfaces that the camera sees.
// They depend on neither the integrator nor the seed, and media show only in the alpha.
#pragma once

#include "integrators/integrator.h"

namespace rjmlt {

/// Each has one entry for each pixel, top row first, or three for colours and vectors.
struct Passes {
    /// Means under the pixel's filter, in which a ray that hits nothing counts as zero. The albedo
    /// is the directional one, and the normal is the shading normal on the camera's side.
    std::vector<float> albedo, normal;
    std::vector<float> alpha; ///< As `traceAlpha` gives it, with whose rays those two are traced.
    /// Of the ray through the pixel's centre: 0 and -1 if it hits nothing.
    std::vector<float> depth;
    std::vector<int32_t> shape;
};

/// With `throughSpecular`, the albedo and the normal are those of the first surface that is not a
/// mirror or glass, as a denoiser needs them. The albedo then includes the tints on the way,
/// every pixel takes `samples` rays, and the alpha is zero.
Passes tracePasses(const Job& job, uint32_t samples, bool throughSpecular, ThreadPool& pool);

} // namespace rjmlt
