// Integrals over a surface, from which `Solids` tells what it encloses. They add up over its parts.
#pragma once

#include <cstdint>

#include "math/vector.h"

namespace rjmlt {

struct Enclosure {
    double area = 0;
    Vec3 normal{};     ///< The integral of the normal.
    double volume = 0; ///< By the divergence theorem: the integral of p . normal / 3.
    /// Zero if the surface is closed. On a mesh, it is the sum of a hash of each edge that changes
    /// sign with its direction.
    uint64_t rim = 0;

    void add(const Enclosure& other) {
        area += other.area;
        normal = normal + other.normal;
        volume += other.volume;
        rim += other.rim;
    }
    /// The volume of the cone from `apex`, which matters only if the surface has holes.
    [[nodiscard]] double volumeFrom(const Vec3& apex) const {
        return volume - dot(apex, normal) / 3;
    }
};

} // namespace rjmlt
