#include "math/mikk_tangents.h"

#include <algorithm>
#include <array>
#include <limits>
#include <numeric>
#include <utility>

#include "math/require.h"
#include "math/vector.h"

namespace rjmlt {
namespace {

constexpr uint32_t kNone = std::numeric_limits<uint32_t>::max();

Vec3 rowOf(std::span<const float> values, size_t i) {
    return {values[3 * i], values[3 * i + 1], values[3 * i + 2]};
}

Vec3 unitOrZero(const Vec3& v) {
    const Vec3 unit = normalize(v);
    return isFinite(unit) ? unit : Vec3{};
}

/// The next corner of the same triangle.
uint32_t after(uint32_t corner) { return corner % 3 == 2 ? corner - 2 : corner + 1; }

/// For each vertex, the first that has the same position, normal and uv.
std::vector<uint32_t> weld(std::span<const float> positions, std::span<const float> normals,
                           std::span<const float> uvs) {
    std::vector<std::pair<std::array<float, 8>, uint32_t>> rows(positions.size() / 3);
    for (size_t i = 0; i < rows.size(); ++i) {
        const float *p = &positions[3 * i], *n = &normals[3 * i], *uv = &uvs[2 * i];
        rows[i] = {{p[0], p[1], p[2], n[0], n[1], n[2], uv[0], uv[1]}, static_cast<uint32_t>(i)};
    }
    std::ranges::sort(rows);
    std::vector<uint32_t> first(rows.size());
    for (size_t i = 0; i < rows.size(); ++i) {
        const bool repeated = i > 0 && rows[i].first == rows[i - 1].first;
        first[rows[i].second] = repeated ? first[rows[i - 1].second] : rows[i].second;
    }
    return first;
}

/// Disjoint sets of corners. Each has a sign, which is 0 until a face with an area in uv joins it.
class Fans {
public:
    explicit Fans(std::vector<float> signs) : signs_(std::move(signs)), parents_(signs_.size()) {
        std::iota(parents_.begin(), parents_.end(), 0U);
    }

    uint32_t find(uint32_t corner) {
        while (parents_[corner] != corner) corner = parents_[corner] = parents_[parents_[corner]];
        return corner;
    }
    [[nodiscard]] float sign(uint32_t fan) const { return signs_[fan]; }
    void joinIfAlike(uint32_t first, uint32_t second) {
        const uint32_t a = find(first), b = find(second);
        if (signs_[a] * signs_[b] < 0) return;
        parents_[b] = a;
        if (signs_[a] == 0) signs_[a] = signs_[b];
    }

private:
    std::vector<float> signs_;
    std::vector<uint32_t> parents_;
};

/// Joins the corners at both ends of each edge that two faces run along in opposite directions.
void joinAcrossEdges(const std::vector<uint32_t>& vertices, Fans& fans) {
    const auto key = [](uint64_t from, uint64_t to) { return from << 32U | to; };
    std::vector<std::pair<uint64_t, uint32_t>> edges(vertices.size());
    for (uint32_t c = 0; c < vertices.size(); ++c) {
        edges[c] = {key(vertices[c], vertices[after(c)]), c};
    }
    std::ranges::sort(edges);
    for (uint32_t c = 0; c < vertices.size(); ++c) {
        if (vertices[c] >= vertices[after(c)]) continue;
        const uint64_t reverse = key(vertices[after(c)], vertices[c]);
        const auto found = std::ranges::lower_bound(edges, std::pair{reverse, 0U});
        if (found == edges.end() || found->first != reverse) continue;
        fans.joinIfAlike(c, after(found->second));
        fans.joinIfAlike(after(c), found->second);
    }
}

} // namespace

TangentMesh mikkTangents(std::span<const float> positions, std::span<const float> normals,
                         std::span<const float> uvs, std::span<const uint32_t> triangles) {
    const size_t count = positions.size() / 3;
    require(normals.size() == 3 * count && uvs.size() == 2 * count, "one normal and uv per vertex");
    require(count < kNone && triangles.size() < kNone, "the mesh is too large");
    require(std::ranges::all_of(triangles, [&](uint32_t i) { return i < count; }),
            "a triangle's index is out of range");
    for (const auto values : {positions, normals, uvs}) {
        require(std::ranges::all_of(values, [](float x) { return std::isfinite(x); }),
                "a vertex is not finite");
    }
    const std::vector<uint32_t> welded = weld(positions, normals, uvs);
    std::vector<uint32_t> vertices(triangles.size());
    std::ranges::transform(triangles, vertices.begin(), [&](uint32_t i) { return welded[i]; });

    // For each corner, its face's sign and its weighted tangent.
    std::vector<float> signs(vertices.size());
    std::vector<Vec3> weighted(vertices.size());
    for (uint32_t c = 0; c < vertices.size(); ++c) {
        const size_t a = vertices[c], b = vertices[after(c)], d = vertices[after(after(c))];
        const auto step = [&](size_t to) {
            return Vec2{double{uvs[2 * to]} - uvs[2 * a], double{uvs[2 * to + 1]} - uvs[2 * a + 1]};
        };
        const Vec2 d1 = step(b), d2 = step(d);
        const double area = d1.x * d2.y - d2.x * d1.y;
        if (area == 0) continue;
        signs[c] = area > 0 ? 1 : -1;
        const Vec3 n = unitOrZero(rowOf(normals, a));
        const auto inPlane = [&](const Vec3& v) { return unitOrZero(v - n * dot(n, v)); };
        const Vec3 e1 = rowOf(positions, b) - rowOf(positions, a);
        const Vec3 e2 = rowOf(positions, d) - rowOf(positions, a);
        const double angle = std::acos(std::clamp(dot(inPlane(e1), inPlane(e2)), -1.0, 1.0));
        weighted[c] = inPlane(e1 * d2.y - e2 * d1.y) * (signs[c] * angle);
    }

    Fans fans(std::move(signs));
    joinAcrossEdges(vertices, fans);
    for (uint32_t c = 0; c < vertices.size(); ++c) {
        if (const uint32_t fan = fans.find(c); fan != c) {
            weighted[fan] = weighted[fan] + weighted[c];
        }
    }

    // Welded vertices stay apart in the result, as their colours or other uvs may differ.
    std::vector<std::pair<uint64_t, uint32_t>> corners(vertices.size());
    for (uint32_t c = 0; c < vertices.size(); ++c) {
        corners[c] = {uint64_t{triangles[c]} << 32U | fans.find(c), c};
    }
    std::ranges::sort(corners);
    TangentMesh mesh;
    mesh.triangles.resize(corners.size());
    for (size_t i = 0; i < corners.size(); ++i) {
        const uint32_t c = corners[i].second;
        if (i == 0 || corners[i].first != corners[i - 1].first) {
            const uint32_t fan = fans.find(c);
            const Vec3 t = unitOrZero(weighted[fan]);
            mesh.sources.push_back(triangles[c]);
            for (const double x : {t.x, t.y, t.z, fans.sign(fan) < 0 ? -1.0 : 1.0}) {
                mesh.tangents.push_back(static_cast<float>(x));
            }
        }
        mesh.triangles[c] = static_cast<uint32_t>(mesh.sources.size() - 1);
    }
    return mesh;
}

} // namespace rjmlt
