#include "geometry/vertex_attributes.h"

#include <algorithm>

#include "math/require.h"

namespace rjmlt {

VertexAttributes::VertexAttributes(const View& view, size_t firstVertex, size_t count,
                                   const Transform& transform)
    : secondUvs_(view.secondUvs.begin(), view.secondUvs.end()),
      alphas_(view.alphas.begin(), view.alphas.end()), firstVertex_(firstVertex) {
    const auto check = [&](std::span<const float> values, size_t width) {
        require(values.empty() || values.size() == width * count,
                "one tangent, second uv and alpha per vertex");
        require(std::ranges::all_of(values, [](float x) { return std::isfinite(x); }),
                "a tangent, a second uv or an alpha is not finite");
    };
    check(view.tangents, 4);
    check(view.secondUvs, 2);
    check(view.alphas, 1);

    const bool mirrors = transform.mirrors();
    tangents_.reserve(view.tangents.size());
    for (size_t i = 0; i < view.tangents.size(); i += 4) {
        const float* given = &view.tangents[i];
        Vec3 t = normalize(transform.vector({given[0], given[1], given[2]}));
        if (!isFinite(t)) t = {};
        for (const double x : {t.x, t.y, t.z, (given[3] < 0) == mirrors ? 1.0 : -1.0}) {
            tangents_.push_back(static_cast<float>(x));
        }
    }
}

template <size_t Width>
std::array<double, Width> VertexAttributes::blend(const std::vector<float>& rows, Corners corners,
                                                  Vec2 at) const {
    const auto row = [&](size_t i) { return &rows[Width * (corners[i] - firstVertex_)]; };
    const float *a = row(0), *b = row(1), *c = row(2);
    std::array<double, Width> sum{};
    // In this form, equal values stay exactly as they are.
    for (size_t i = 0; i < Width; ++i) {
        sum[i] = a[i] + at.x * (double{b[i]} - a[i]) + at.y * (double{c[i]} - a[i]);
    }
    return sum;
}

void VertexAttributes::interpolate(Corners corners, Point& point) const {
    if (!secondUvs_.empty()) {
        const auto [u, v] = blend<2>(secondUvs_, corners, point.barycentrics);
        point.texture.setSecondUv({u, v});
    }
    if (!alphas_.empty()) {
        const auto [alpha] = blend<1>(alphas_, corners, point.barycentrics);
        point.texture.setMeshAlpha(std::clamp(alpha, 0.0, 1.0));
    }
}

std::array<Vec3, 2> VertexAttributes::tangents(Corners corners, const Facet& facet, Vec2 at) const {
    const auto [x, y, z, w] = blend<4>(tangents_, corners, at);
    Vec3 n =
        facet.a->normal() * (1 - at.x - at.y) + facet.b->normal() * at.x + facet.c->normal() * at.y;
    if (!(dot(n, n) > 1e-12)) n = facet.normal;
    const Vec3 tangent = Vec3{x, y, z} * (1 / length(n));
    const Vec3 bitangent = cross(n, tangent) * (w < 0 ? -1 : 1);
    if (dot(bitangent, bitangent) > 1e-12) return {tangent, bitangent};

    const auto [alongU, alongV] = facet.tangents();
    const Frame any = Frame::around(normalize(n));
    const Vec3 across = normalize(cross(any.n, alongU));
    if (!isFinite(across)) return {any.s, any.t};
    return {cross(across, any.n), dot(across, alongV) < 0 ? -across : across};
}

} // namespace rjmlt
