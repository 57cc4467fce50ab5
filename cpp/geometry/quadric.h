// Spheres, disks and open cylinders, intersected in double precision.
#pragma once

#include <array>
#include <limits>

#include "sampling/warps.h"

namespace rjmlt {

/// Points are in local coordinates unless stated otherwise: the origin is the centre, and the axis
/// is +z.
struct Quadric {
    enum class Kind : uint8_t { Sphere, Disk, Cylinder };
    static constexpr double kMiss = std::numeric_limits<double>::infinity();

    Kind kind = Kind::Sphere;
    Vec3 center;
    Frame frame;
    double radius = 1, height = 0;
    uint32_t shape = 0;
    bool inward = false; ///< Whether its front is the side opposite to `normal`.

    [[nodiscard]] Vec3 toLocal(const Vec3& p) const { return frame.toLocal(p - center); }

    /// The parameters t at which a line in world space crosses the surface, or `kMiss`. Two
    /// crossings are in ascending order.
    [[nodiscard]] std::array<double, 2> crossings(const Vec3& origin, const Vec3& direction) const {
        if (kind == Kind::Sphere) return roots(origin - center, direction);
        const Vec3 o = toLocal(origin), d = frame.toLocal(direction);
        if (kind == Kind::Disk) {
            const double t = -o.z / d.z;
            const Vec3 p = o + d * t;
            return {p.x * p.x + p.y * p.y <= radius * radius ? t : kMiss, kMiss};
        }
        std::array<double, 2> ts = roots({o.x, o.y, 0}, {d.x, d.y, 0});
        for (double& t : ts) t = std::abs(o.z + t * d.z) <= height / 2 ? t : kMiss;
        return ts;
    }

    /// Half the size of the bounding box along one world axis.
    [[nodiscard]] double extent(int axis) const {
        if (kind == Kind::Sphere) return radius;
        const double along = std::abs(frame.n[axis]);
        return radius * safeSqrt(1 - along * along) + height / 2 * along;
    }

    [[nodiscard]] double area() const {
        if (kind == Kind::Cylinder) return 2 * kPi * radius * height;
        return (kind == Kind::Sphere ? 4 : 1) * kPi * radius * radius;
    }

    [[nodiscard]] Vec3 normal(const Vec3& p) const {
        if (kind == Kind::Disk) return {0, 0, 1};
        return normalize({p.x, p.y, kind == Kind::Sphere ? p.z : 0});
    }
    /// The nearest point on the surface, given the normal there.
    [[nodiscard]] Vec3 project(const Vec3& p, const Vec3& n) const {
        if (kind == Kind::Disk) return {p.x, p.y, 0};
        return n * radius + Vec3{0, 0, kind == Kind::Cylinder ? p.z : 0};
    }
    [[nodiscard]] Vec2 uv(const Vec3& p) const {
        const double u = turnsOf(-p.x, -p.y), across = std::sqrt(p.x * p.x + p.y * p.y);
        if (kind == Kind::Sphere) return {u, std::atan2(across, p.z) * kInvPi};
        return {u, kind == Kind::Disk ? across / radius : p.z / height + 0.5};
    }

    /// dp/du and dp/dv.
    [[nodiscard]] std::array<Vec3, 2> tangents(const Vec3& p) const {
        const Vec3 around{-p.y, p.x, 0};
        const Vec3 along = kind == Kind::Cylinder
                               ? Vec3{0, 0, height}
                               : normalize(cross(around, normal(p))) *
                                     (kind == Kind::Sphere ? kPi * radius : radius);
        return {around * (2 * kPi), along};
    }

    /// Samples the surface uniformly by area.
    [[nodiscard]] Vec3 sample(Vec2 u) const {
        if (kind == Kind::Sphere) return UniformCone{}.sample(u) * radius;
        const Vec2 p = kind == Kind::Disk ? UniformDisk::sample(u) : unitCircle(u.y);
        return {p.x * radius, p.y * radius, (u.x - 0.5) * height};
    }
    [[nodiscard]] double pdf(const Vec3&) const { return 1 / area(); }
    [[nodiscard]] Vec2 invert(const Vec3& p) const {
        if (kind == Kind::Sphere) return UniformCone{}.invert(normalize(p));
        if (kind == Kind::Disk) return UniformDisk::invert({p.x / radius, p.y / radius});
        return {unitInterval(p.z / height + 0.5), turnsOf(p.x, p.y)};
    }

private:
    /// Solves |o + t d| = radius. Working from the line's closest point to the centre avoids the
    /// cancellation that the usual discriminant has for a small, distant sphere.
    [[nodiscard]] std::array<double, 2> roots(const Vec3& o, const Vec3& d) const {
        const double inverse = 1 / dot(d, d), middle = -dot(o, d) * inverse;
        const Vec3 closest = o + d * middle;
        const double half2 = (radius * radius - dot(closest, closest)) * inverse;
        if (!(half2 >= 0)) return {kMiss, kMiss};
        const double half = std::sqrt(half2);
        return {middle - half, middle + half};
    }
};

static_assert(Warp<Quadric>);

} // namespace rjmlt
