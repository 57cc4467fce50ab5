// One instance of a group of shapes.
#pragma once

#include "math/transform.h"

namespace rjmlt {

class Geometry;

struct Instance {
    const Geometry* group;
    Transform toWorld, toGroup;
    /// Skeel's condition number of the transform: the factor by which a round trip through the
    /// group's object space can magnify rounding error.
    double condition;

    Instance(const Geometry& shapes, const Transform& transform)
        : group(&shapes), toWorld(transform), toGroup(transform.inverse()),
          condition(maxAbs(toWorld.magnitudes().vector(toGroup.magnitudes().vector({1, 1, 1})))) {}

    [[nodiscard]] Vec3 normalToWorld(const Vec3& n) const {
        return normalize(toGroup.transposed(n));
    }
};

} // namespace rjmlt
