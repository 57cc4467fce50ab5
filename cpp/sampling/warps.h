// Warps: continuous maps from the unit square to a domain, each with its density and its inverse.
#pragma once

#include <cmath>
#include <concepts>

#include "math/trigonometry.h"
#include "math/vector.h"

namespace rjmlt {

template <class W>
concept Warp = requires(const W& warp, Vec2 u) {
    { warp.pdf(warp.sample(u)) } -> std::same_as<double>;
    { warp.invert(warp.sample(u)) } -> std::same_as<Vec2>;
};

/// The unit disk, by the concentric map of Shirley and Chiu (1997). Area density.
struct UniformDisk {
    static Vec2 sample(Vec2 u) {
        const double a = 2 * u.x - 1, b = 2 * u.y - 1;
        // Indexing avoids a branch on the wedge, which the processor could not predict.
        const double square[] = {a, b};
        const int major = std::abs(b) > std::abs(a) ? 1 : 0;
        const double radius = square[major];
        if (radius == 0) return {};
        const Vec2 p = unitCircleNearZero((kPi / 4) * square[1 - major] / radius);
        const double disk[] = {radius * p.x, radius * p.y};
        return {disk[major], disk[1 - major]};
    }
    static double pdf(Vec2 p) { return p.x * p.x + p.y * p.y <= 1 + 1e-12 ? kInvPi : 0; }
    static Vec2 invert(Vec2 p) {
        const bool steep = std::abs(p.y) > std::abs(p.x);
        const double major = steep ? p.y : p.x, minor = steep ? p.x : p.y;
        if (major == 0) return {0.5, 0.5};
        const double radius = std::copysign(std::sqrt(p.x * p.x + p.y * p.y), major);
        const double other = radius * std::atan(minor / major) * (4 * kInvPi);
        const Vec2 u{(radius + 1) / 2, (other + 1) / 2};
        return unitSquare(steep ? Vec2{u.y, u.x} : u);
    }
};

/// A uniform point on a triangle, as the barycentric coordinates of its second and third corners.
/// The density is with respect to those coordinates.
struct UniformTriangle {
    static Vec2 sample(Vec2 u) {
        const double r = std::sqrt(u.x);
        return {r * (1 - u.y), r * u.y};
    }
    static double pdf(Vec2 b) { return b.x >= 0 && b.y >= 0 && b.x + b.y <= 1 + 1e-12 ? 2 : 0; }
    static Vec2 invert(Vec2 b) {
        const double r = b.x + b.y;
        return unitSquare({r * r, r > 0 ? b.y / r : 0});
    }
};

/// Cosine-weighted directions within a cone about +z. Solid-angle density.
struct CosineCone {
    double sinAngle = 1;

    [[nodiscard]] Vec3 sample(Vec2 u) const {
        const Vec2 p = UniformDisk::sample(u);
        const double radius = 2 * std::max(std::abs(u.x - 0.5), std::abs(u.y - 0.5)) * sinAngle;
        return {p.x * sinAngle, p.y * sinAngle, std::sqrt((1 - radius) * (1 + radius))};
    }
    [[nodiscard]] double pdf(double cosine) const {
        const bool inside = cosine > 0 && 1 - cosine * cosine <= square(sinAngle) + 1e-14;
        return inside ? cosine * kInvPi / square(sinAngle) : 0;
    }
    [[nodiscard]] double pdf(const Vec3& w) const { return pdf(w.z); }
    [[nodiscard]] Vec2 invert(const Vec3& w) const {
        return UniformDisk::invert({w.x / sinAngle, w.y / sinAngle});
    }
};

struct CosineHemisphere {
    static Vec3 sample(Vec2 u) { return CosineCone{}.sample(u); }
    static double pdf(const Vec3& w) { return std::max(w.z, 0.0) * kInvPi; }
    static Vec2 invert(const Vec3& w) { return CosineCone{}.invert(w); }
};

/// The direction with cos(theta) = 1 - `drop` and phi = 2 pi `turns`. Unlike the cosine itself, 1 -
/// cos(theta) keeps its precision near the pole.
inline Vec3 polarDirection(double drop, double turns) {
    const double sine = safeSqrt(drop * (2 - drop));
    const Vec2 p = unitCircle(turns);
    return {sine * p.x, sine * p.y, 1 - drop};
}

/// 1 - w.z for a unit vector, without cancellation near the pole.
inline double dropOf(const Vec3& w) {
    return w.z > 0 ? (w.x * w.x + w.y * w.y) / (1 + w.z) : 1 - w.z;
}

/// Uniform directions within a cone about +z, up to the whole sphere. Solid-angle density.
struct UniformCone {
    double drop = 2; ///< One minus the cosine of the half-angle.

    static UniformCone ofAngle(double angle) { return {2 * square(std::sin(angle / 2))}; }

    [[nodiscard]] Vec3 sample(Vec2 u) const { return polarDirection(u.x * drop, u.y); }
    [[nodiscard]] double pdf(const Vec3& w) const {
        return dropOf(w) <= drop * (1 + 1e-9) ? kInvPi / (2 * drop) : 0;
    }
    [[nodiscard]] Vec2 invert(const Vec3& w) const {
        return {unitInterval(dropOf(w) / drop), turnsOf(w.x, w.y)};
    }
};

/// Directions in proportion to a power of their cosine to +z. Solid-angle density.
struct PowerCosine {
    double exponent = 1;

    [[nodiscard]] Vec3 sample(Vec2 u) const {
        return polarDirection(-std::expm1(std::log1p(-u.x) / (exponent + 1)), u.y);
    }
    [[nodiscard]] double pdf(double cosine) const {
        return cosine > 0 ? (exponent + 1) * (kInvPi / 2) * std::pow(cosine, exponent) : 0;
    }
    [[nodiscard]] double pdf(const Vec3& w) const { return pdf(w.z); }
    [[nodiscard]] Vec2 invert(const Vec3& w) const {
        const double u = -std::expm1(std::log1p(-std::min(dropOf(w), 1.0)) * (exponent + 1));
        return {unitInterval(u), turnsOf(w.x, w.y)};
    }
};

static_assert(Warp<UniformDisk> && Warp<UniformTriangle> && Warp<CosineCone> &&
              Warp<CosineHemisphere> && Warp<UniformCone> && Warp<PowerCosine>);

} // namespace rjmlt
