// Affine transforms.
#pragma once

#include <span>

#include "math/require.h"
#include "math/vector.h"

namespace rjmlt {

struct Transform {
    Vec3 x{1, 0, 0}, y{0, 1, 0}, z{0, 0, 1}, translation; // The matrix's columns.

    [[nodiscard]] Vec3 vector(const Vec3& v) const { return x * v.x + y * v.y + z * v.z; }
    [[nodiscard]] Vec3 point(const Vec3& p) const { return vector(p) + translation; }
    /// The transposed matrix times a vector.
    [[nodiscard]] Vec3 transposed(const Vec3& v) const { return {dot(x, v), dot(y, v), dot(z, v)}; }
    /// The linear part with every entry made positive, for error bounds and bounding boxes.
    [[nodiscard]] Transform magnitudes() const { return {abs(x), abs(y), abs(z), {}}; }
    [[nodiscard]] bool mirrors() const { return dot(cross(x, y), z) < 0; }

    /// The transform of normals, up to a positive factor. Defined for singular matrices too.
    [[nodiscard]] Transform forNormals() const {
        const double sign = mirrors() ? -1 : 1;
        return {cross(y, z) * sign, cross(z, x) * sign, cross(x, y) * sign, {}};
    }

    [[nodiscard]] Transform inverse() const {
        const double scale = 1 / dot(cross(x, y), z);
        const Transform rows{cross(y, z) * scale, cross(z, x) * scale, cross(x, y) * scale, {}};
        return {rows.transposed({1, 0, 0}), rows.transposed({0, 1, 0}), rows.transposed({0, 0, 1}),
                -rows.transposed(translation)};
    }
};

/// A frame from three rows that are orthonormal to single precision, re-orthonormalised in double.
inline Frame frameOfRows(std::span<const double> m) {
    require(m.size() == 9, "axes must have the shape (3, 3)");
    const Frame given{{m[0], m[1], m[2]}, {m[3], m[4], m[5]}, {m[6], m[7], m[8]}};
    const Vec3 n = normalize(given.n), s = normalize(given.s - n * dot(given.s, n));
    const Vec3 t = cross(n, s) * std::copysign(1.0, dot(cross(n, s), given.t));
    require(length(s - given.s) + length(t - given.t) + length(n - given.n) < 1e-3,
            "axes must be orthonormal");
    return {s, t, n};
}

} // namespace rjmlt
