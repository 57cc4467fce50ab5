// Shading normals for a mesh that has none.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "math/transform.h"

namespace rjmlt {

/// At each vertex, the mean of its faces' normals weighted by their angles there (Thürmer and
/// Wüthrich 1998), or zero. The angles are those of the mesh transformed by `shape`; the normals
/// are returned in the untransformed space.
std::vector<float> vertexNormals(std::span<const double> positions,
                                 std::span<const uint32_t> triangles, const Transform& shape);

} // namespace rjmlt
