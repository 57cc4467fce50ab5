// One instance of a group of shapes.
#pragma once

#include "math/transform.h"

namespace rjmlt {

class Geometry;

struct Placement {
    const Geometry* group;
    Transform toWorld, toGroup;
    /// How much the round trip into the group's space magnifies rounding: Skeel's condition number.
    double condition;

    Placement(const Geometry& shapes, const Transform& transform)
        : group(&shapes), toWorld(transform), toGroup(transform.inverse()),
          condition(maxAbs(toWorld.magnitudes().vector(toGroup.magnitudes().vector({1, 1, 1})))) {}

    [[nodiscard]] Vec3 normalToWorld(const Vec3& n) const {
        return normalize(toGroup.transposed(n));
    }
};

} // namespace rjmlt
