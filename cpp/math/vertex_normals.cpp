#include "math/vertex_normals.h"

#include <algorithm>
#include <array>

#include "math/require.h"

namespace rjmlt {

std::vector<float> vertexNormals(std::span<const double> positions,
                                 std::span<const uint32_t> triangles, const Transform& shape) {
    std::vector<Vec3> sums(positions.size() / 3);
    require(std::ranges::all_of(triangles, [&](uint32_t i) { return i < sums.size(); }),
            "a triangle's index is out of range");
    for (size_t first = 0; first + 2 < triangles.size(); first += 3) {
        std::array<Vec3, 3> p;
        for (size_t i = 0; i < 3; ++i) {
            const double* at = &positions[size_t{3} * triangles[first + i]];
            p[i] = shape.vector({at[0], at[1], at[2]});
        }
        const Vec3 normal = cross(p[1] - p[0], p[2] - p[0]);
        const double sine = length(normal);
        if (!(sine > 0)) continue;
        const double a = std::atan2(sine, dot(p[1] - p[0], p[2] - p[0]));
        const double b = std::atan2(sine, dot(p[2] - p[1], p[0] - p[1]));
        const std::array<double, 3> angles{a, b, kPi - a - b};
        for (size_t i = 0; i < 3; ++i) {
            Vec3& sum = sums[triangles[first + i]];
            sum = sum + normal * (angles[i] / sine);
        }
    }
    std::vector<float> normals;
    normals.reserve(positions.size());
    for (const Vec3& sum : sums) {
        const Vec3 n = normalize(shape.transposed(sum)) * (shape.mirrors() ? -1 : 1);
        for (int i = 0; i < 3; ++i) normals.push_back(isFinite(n) ? static_cast<float>(n[i]) : 0);
    }
    return normals;
}

} // namespace rjmlt
