// Rays through a scene, by the batch kernel or by Embree, for tests that compare the two.
#pragma once

#include <span>
#include <vector>

#include "scene/scene.h"

namespace rjmlt::probes {

/// Each row of `rays` is an origin in the user's coordinates, a direction and a distance. The
/// result has a row for each: its `BatchRay::Outcome` and, for a closest hit, the distance, the
/// primitive, whether that is analytic, and the instance or -1. A `width` of zero stands for
/// Embree. Shadow rays pass see-through surfaces.
std::vector<double> traceRays(const Scene& scene, std::span<const double> rays, bool shadows,
                              int width);

/// Those rays and the tree of this width, as a kernel on another processor can read them: a line
/// with the roots, the deepest stack and the number of rays, then the rays, then the tree's lines.
std::vector<wide::Line> packRays(const Scene& scene, std::span<const double> rays, int width);

} // namespace rjmlt::probes
