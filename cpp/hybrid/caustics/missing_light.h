// A quick estimate of the light that an integrator cannot sample at all, so that it is not lost in
// silence. It merges a few thousand photons with a wide kernel, and takes some 20,000 rays.
#pragma once

#include "paths/walker.h"

namespace rjmlt {

/// The sampling techniques that an integrator has.
enum class Techniques : uint8_t {
    PathTracing,  ///< It misses every caustic of a light without extent.
    LightTracing, ///< It misses whatever is seen through or in a specular surface.
    Bidirectional ///< It misses those caustics that have no two connectable vertices in a row.
};

/// The share of the image's light that those techniques cannot sample. It does not depend on a
/// seed.
double missingLight(const View& view, Techniques techniques);

} // namespace rjmlt
