// An open cylinder about the z axis, facing outwards. v is z / height + 1/2.
//
// - radius
// - height: it reaches half of this either way from the origin.
#pragma once

#include "geometry/shapes/shape_model.h"

namespace rjmlt {

class Cylinder {
public:
    static constexpr std::string_view kName = "cylinder";

    explicit Cylinder(Parameters& p)
        : radius_(takeLength(p, "radius")), height_(takeLength(p, "height")) {}

    [[nodiscard]] std::array<double, 2> crossings(const Vec3& o, const Vec3& d) const {
        std::array<double, 2> ts = crossingsAtRadius({o.x, o.y, 0}, {d.x, d.y, 0}, radius_);
        for (double& t : ts) t = std::abs(o.z + t * d.z) <= height_ / 2 ? t : kMiss;
        return ts;
    }
    [[nodiscard]] double extent(const Vec3& w) const {
        return radius_ * safeSqrt(1 - w.z * w.z) + height_ / 2 * std::abs(w.z);
    }
    [[nodiscard]] double boundingRadius() const { return std::hypot(radius_, height_ / 2); }
    [[nodiscard]] SurfacePoint nearest(const Vec3& p) const {
        const Vec3 n = normalize({p.x, p.y, 0});
        return {{n.x * radius_, n.y * radius_, p.z}, n};
    }

    [[nodiscard]] Vec2 uv(const Vec3& p) const { return {turnsAroundZ(p), p.z / height_ + 0.5}; }
    [[nodiscard]] std::array<Vec3, 2> tangents(const Vec3& p) const {
        return {tangentAroundZ(p), Vec3{0, 0, height_}};
    }
    [[nodiscard]] Enclosure enclosure() const {
        const double area = 2 * kPi * radius_ * height_;
        return {.area = area, .volume = radius_ * area / 3, .rim = 1};
    }

    [[nodiscard]] Vec3 sample(Vec2 u) const {
        const Vec2 p = unitCircle(u.y);
        return {p.x * radius_, p.y * radius_, (u.x - 0.5) * height_};
    }
    [[nodiscard]] Vec2 invert(const Vec3& p) const {
        return {unitInterval(p.z / height_ + 0.5), turnsOf(p.x, p.y)};
    }

private:
    double radius_, height_;
};

} // namespace rjmlt
