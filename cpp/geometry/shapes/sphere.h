// A sphere around the origin, facing outwards. v is the angle from +z over pi.
//
// - radius
#pragma once

#include "geometry/shapes/shape_model.h"

namespace rjmlt {

class Sphere {
public:
    static constexpr std::string_view kName = "sphere";

    explicit Sphere(Parameters& p) : radius_(takeLength(p, "radius")) {}

    [[nodiscard]] std::array<double, 2> crossings(const Vec3& o, const Vec3& d) const {
        return crossingsAtRadius(o, d, radius_);
    }
    [[nodiscard]] double extent(const Vec3&) const { return radius_; }
    [[nodiscard]] double boundingRadius() const { return radius_; }
    [[nodiscard]] SurfacePoint nearest(const Vec3& p) const {
        const Vec3 n = normalize(p);
        return {n * radius_, n};
    }

    static Vec2 uv(const Vec3& p) {
        return {turnsAroundZ(p), angleOf(p.z, std::sqrt(p.x * p.x + p.y * p.y)) * kInvPi};
    }
    [[nodiscard]] std::array<Vec3, 2> tangents(const Vec3& p) const {
        const Vec3 around = tangentAroundZ(p);
        return {around, normalize(cross(around, p)) * (kPi * radius_)};
    }
    [[nodiscard]] Enclosure enclosure() const {
        const double area = 4 * kPi * radius_ * radius_;
        return {.area = area, .volume = radius_ * area / 3};
    }

    [[nodiscard]] Vec3 sample(Vec2 u) const { return UniformCone{}.sample(u) * radius_; }
    static Vec2 invert(const Vec3& p) { return UniformCone{}.invert(normalize(p)); }

private:
    double radius_;
};

} // namespace rjmlt
