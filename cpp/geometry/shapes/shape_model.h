// The interface of an analytic shape: a surface that is given by formulas, and not by triangles.
//
// A model works in double precision, in a space of its own. `AnalyticShape` turns and moves it into
// the scene, but does not scale it.
#pragma once

#include <array>
#include <concepts>
#include <limits>

#include "geometry/enclosure.h"
#include "math/parameters.h"
#include "sampling/warps.h"

namespace rjmlt {

/// Stands for a crossing that a line does not have.
inline constexpr double kMiss = std::numeric_limits<double>::infinity();

struct SurfacePoint {
    Vec3 p, normal; ///< The normal has unit length, and points to the front.
};

template <class M>
concept ShapeModel =
    std::constructible_from<M, Parameters&> && requires(const M& m, Vec3 p, Vec3 w, Vec2 u) {
        { M::kName } -> std::convertible_to<std::string_view>;

        // An array of the parameters t at which p + t w crosses the surface, each of which may be
        // `kMiss`. The others are in ascending order. `w` need not have unit length.
        { m.crossings(p, w)[0] } -> std::convertible_to<double>;
        // The greatest value of dot(p, w) on the surface, or more, for a unit vector `w`.
        { m.extent(w) } -> std::same_as<double>;
        // No point of the surface is further than this from the origin.
        { m.boundingRadius() } -> std::same_as<double>;
        // The nearest point to `p`. The surface may be taken to go on beyond its rim.
        { m.nearest(p) } -> std::same_as<SurfacePoint>;

        { m.uv(p) } -> std::same_as<Vec2>;
        // dp/du and dp/dv.
        { m.tangents(p) } -> std::same_as<std::array<Vec3, 2>>;
        // The area, and what the surface encloses.
        { m.enclosure() } -> std::same_as<Enclosure>;

        // A warp from the unit square that is uniform in area, and its inverse.
        { m.sample(u) } -> std::same_as<Vec3>;
        { m.invert(p) } -> std::same_as<Vec2>;
    };

/// Takes a positive length.
inline double takeLength(Parameters& parameters, const std::string& name) {
    return parameters.number(name, std::numeric_limits<double>::min(), Parameters::kHuge);
}

/// Solves |o + t d| = radius. Working from the line's closest point to the centre avoids the
/// cancellation that the usual discriminant has for a small, distant sphere.
inline std::array<double, 2> crossingsAtRadius(const Vec3& o, const Vec3& d, double radius) {
    const double inverse = 1 / dot(d, d), middle = -dot(o, d) * inverse;
    const Vec3 closest = o + d * middle;
    const double half2 = (radius * radius - dot(closest, closest)) * inverse;
    if (!(half2 >= 0)) return {kMiss, kMiss};
    const double half = std::sqrt(half2);
    return {middle - half, middle + half};
}

/// The coordinate u of a surface of revolution about z: atan2(y, x) / 2 pi + 1/2.
inline double turnsAroundZ(const Vec3& p) { return turnsOf(-p.x, -p.y); }
/// Its dp/du.
inline Vec3 tangentAroundZ(const Vec3& p) { return Vec3{-p.y, p.x, 0} * (2 * kPi); }

} // namespace rjmlt
