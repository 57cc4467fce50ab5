// Affine transforms.
#pragma once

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

} // namespace rjmlt
