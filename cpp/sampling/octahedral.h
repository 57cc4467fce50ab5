// Clarberg's (2008) equal-area map between the unit square and the sphere. The centre is +z, the
// corners are -z, and x and y grow with the square's coordinates.
#pragma once

#include "math/trigonometry.h"
#include "math/vector.h"

namespace rjmlt {

inline Vec3 fromOctahedral(Vec2 p) {
    const double u = 2 * p.x - 1, v = 2 * p.y - 1;
    const double beyond = 1 - std::abs(u) - std::abs(v), r = 1 - std::abs(beyond);
    const Vec2 around = unitCircle(r > 0 ? ((std::abs(v) - std::abs(u)) / r + 1) / 8 : 0);
    const double sine = r * safeSqrt(2 - r * r);
    return {std::copysign(around.x * sine, u), std::copysign(around.y * sine, v),
            std::copysign(1 - r * r, beyond)};
}

inline Vec2 toOctahedral(const Vec3& w) {
    const double r = std::sqrt((w.x * w.x + w.y * w.y) / (1 + std::abs(w.z)));
    const double v = r * angleOf(std::abs(w.x), std::abs(w.y)) * (2 * kInvPi), u = r - v;
    const Vec2 p = w.z < 0 ? Vec2{1 - v, 1 - u} : Vec2{u, v};
    return unitSquare({(std::copysign(p.x, w.x) + 1) / 2, (std::copysign(p.y, w.y) + 1) / 2});
}

} // namespace rjmlt
