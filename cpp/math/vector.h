// Vectors and orthonormal frames. Geometry is in double precision, so that retracing a path from
// its inverted random numbers gives the same path, even through many refractions.
#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>

namespace rjmlt {

inline constexpr double kPi = std::numbers::pi;
inline constexpr double kInvPi = std::numbers::inv_pi;
inline constexpr double kBelowOne = 0x1.fffffffffffffp-1;

constexpr double square(double x) { return x * x; }
constexpr double radians(double degrees) { return degrees * (kPi / 180); }
inline double safeSqrt(double x) { return std::sqrt(std::max(0.0, x)); }
/// Keeps a rounded result inside [0, 1).
constexpr double unitInterval(double x) { return std::min(std::max(0.0, x), kBelowOne); }

// Vec2 and Vec3 copy one component at a time. The compiler's own copy loads two at once, which
// defeats store forwarding when they were just stored separately, as is nearly always so.
// NOLINTBEGIN(modernize-use-equals-default, bugprone-unhandled-self-assignment)
struct Vec2 {
    double x = 0, y = 0;

    constexpr Vec2() = default;
    constexpr Vec2(double a, double b) : x(a), y(b) {}
    constexpr Vec2(const Vec2& o) : x(o.x), y(o.y) {}
    constexpr Vec2& operator=(const Vec2& o) {
        x = o.x;
        y = o.y;
        return *this;
    }
};

constexpr Vec2 unitSquare(Vec2 u) { return {unitInterval(u.x), unitInterval(u.y)}; }

struct Vec3 {
    double x = 0, y = 0, z = 0;

    constexpr Vec3() = default;
    constexpr Vec3(double a, double b, double c) : x(a), y(b), z(c) {}
    constexpr Vec3(const Vec3& o) : x(o.x), y(o.y), z(o.z) {}
    constexpr Vec3& operator=(const Vec3& o) {
        x = o.x;
        y = o.y;
        z = o.z;
        return *this;
    }

    constexpr double operator[](int i) const {
        if (i == 0) return x;
        return i == 1 ? y : z;
    }
};
// NOLINTEND(modernize-use-equals-default, bugprone-unhandled-self-assignment)

constexpr Vec3 operator+(const Vec3& a, const Vec3& b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }
constexpr Vec3 operator-(const Vec3& a, const Vec3& b) { return {a.x - b.x, a.y - b.y, a.z - b.z}; }
constexpr Vec3 operator-(const Vec3& a) { return {-a.x, -a.y, -a.z}; }
constexpr Vec3 operator*(const Vec3& a, double s) { return {a.x * s, a.y * s, a.z * s}; }
constexpr Vec3 operator*(const Vec3& a, const Vec3& b) { return {a.x * b.x, a.y * b.y, a.z * b.z}; }
constexpr double dot(const Vec3& a, const Vec3& b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
constexpr Vec3 cross(const Vec3& a, const Vec3& b) {
    return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}
inline double length(const Vec3& a) { return std::sqrt(dot(a, a)); }
inline Vec3 normalize(const Vec3& a) { return a * (1 / length(a)); }
inline Vec3 abs(const Vec3& a) { return {std::abs(a.x), std::abs(a.y), std::abs(a.z)}; }
inline double maxAbs(const Vec3& a) {
    return std::max(std::max(std::abs(a.x), std::abs(a.y)), std::abs(a.z));
}
inline bool isFinite(const Vec3& a) { return std::isfinite(a.x + a.y + a.z); }
/// The mirror image of `w` about the unit vector `axis`.
constexpr Vec3 reflect(const Vec3& w, const Vec3& axis) { return axis * (2 * dot(w, axis)) - w; }

struct Frame {
    Vec3 s{1, 0, 0}, t{0, 1, 0}, n{0, 0, 1};

    /// The basis of Duff et al. (2017). Its discontinuity is moved away from n.z = 0. Axis-aligned
    /// walls lie exactly there, and rounding would flip their frames at random.
    static Frame around(const Vec3& n) {
        const double sign = n.z > -0.6180339887 ? 1 : -1;
        const double a = -1 / (sign + n.z);
        const double b = n.x * n.y * a;
        return {
            {1 + sign * n.x * n.x * a, sign * b, -sign * n.x}, {b, sign + n.y * n.y * a, -n.y}, n};
    }

    [[nodiscard]] constexpr Vec3 toLocal(const Vec3& w) const {
        return {dot(w, s), dot(w, t), dot(w, n)};
    }
    [[nodiscard]] constexpr Vec3 toWorld(const Vec3& w) const {
        return s * w.x + t * w.y + n * w.z;
    }
};

} // namespace rjmlt
