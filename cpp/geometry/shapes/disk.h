// A disk around the origin, facing +z. v is the distance from the centre over the radius.
//
// - radius
#pragma once

#include "geometry/shapes/shape_model.h"

namespace rjmlt {

class Disk {
public:
    static constexpr std::string_view kName = "disk";

    explicit Disk(Parameters& p) : radius_(takeLength(p, "radius")) {}

    [[nodiscard]] std::array<double, 1> crossings(const Vec3& o, const Vec3& d) const {
        const double t = -o.z / d.z;
        const Vec3 p = o + d * t;
        return {p.x * p.x + p.y * p.y <= radius_ * radius_ ? t : kMiss};
    }
    [[nodiscard]] double extent(const Vec3& w) const { return radius_ * safeSqrt(1 - w.z * w.z); }
    [[nodiscard]] double boundingRadius() const { return radius_; }
    static SurfacePoint nearest(const Vec3& p) { return {{p.x, p.y, 0}, {0, 0, 1}}; }

    [[nodiscard]] Vec2 uv(const Vec3& p) const {
        return {turnsAroundZ(p), std::sqrt(p.x * p.x + p.y * p.y) / radius_};
    }
    [[nodiscard]] std::array<Vec3, 2> tangents(const Vec3& p) const {
        return {tangentAroundZ(p), normalize({p.x, p.y, 0}) * radius_};
    }
    [[nodiscard]] Enclosure enclosure() const {
        const double area = kPi * radius_ * radius_;
        return {.area = area, .normal = {0, 0, area}, .rim = 1};
    }

    [[nodiscard]] Vec3 sample(Vec2 u) const {
        const Vec2 p = UniformDisk::sample(u);
        return {p.x * radius_, p.y * radius_, 0};
    }
    [[nodiscard]] Vec2 invert(const Vec3& p) const {
        return UniformDisk::invert({p.x / radius_, p.y / radius_});
    }

private:
    double radius_;
};

} // namespace rjmlt
