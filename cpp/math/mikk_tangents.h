// Tangents for a mesh that has none, in the tangent space in which normal maps are baked.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace rjmlt {

/// A mesh in which each vertex has been split into one for each of its tangents.
struct TangentMesh {
    std::vector<uint32_t> sources; ///< For each new vertex, the one that it copies.
    std::vector<uint32_t> triangles;
    /// For each new vertex, a unit vector along u, or zero, and the sign of the area in uv.
    std::vector<float> tangents;
};

/// MikkTSpace (Mikkelsen 2008). Vertices with equal values count as one. The faces around a vertex
/// share a tangent where an edge joins them and their uvs are wound alike. It is the mean of their
/// unit vectors along dp/du in the plane across the vertex's normal, weighted by their angles in
/// that plane. All values must be finite.
TangentMesh mikkTangents(std::span<const float> positions, std::span<const float> normals,
                         std::span<const float> uvs, std::span<const uint32_t> triangles);

} // namespace rjmlt
