// What only a few meshes have at their vertices: tangents, a second set of uvs, and alpha.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "geometry/facet.h"
#include "math/transform.h"

namespace rjmlt {

class VertexAttributes {
public:
    /// Each has a row for every vertex, or is empty.
    struct View {
        /// (x, y, z, w). The bitangent is the normal times the tangent, times the sign of w.
        std::span<const float> tangents;
        std::span<const float> secondUvs, alphas;

        [[nodiscard]] bool empty() const {
            return tangents.empty() && secondUvs.empty() && alphas.empty();
        }
    };
    /// A triangle's vertices, as indices among all those of its `Geometry`.
    using Corners = std::span<const uint32_t, 3>;

    /// For a mesh of `count` vertices, which its `Geometry` numbers from `firstVertex`.
    VertexAttributes(const View& view, size_t firstVertex, size_t count,
                     const Transform& transform);

    [[nodiscard]] bool hasTangents() const { return !tangents_.empty(); }
    /// Gives `point.texture` the second uvs and the alpha at `point.barycentrics`.
    void interpolate(Corners corners, Point& point) const;
    /// The tangent and the bitangent, scaled to go with a normal of unit length. As in MikkTSpace,
    /// nothing is normalised after interpolation. Where they are degenerate, those of the facet.
    [[nodiscard]] std::array<Vec3, 2> tangents(Corners corners, const Facet& facet, Vec2 at) const;

private:
    template <size_t Width>
    [[nodiscard]] std::array<double, Width> blend(const std::vector<float>& rows, Corners corners,
                                                  Vec2 at) const;

    std::vector<float> tangents_, secondUvs_, alphas_;
    size_t firstVertex_;
};

} // namespace rjmlt
