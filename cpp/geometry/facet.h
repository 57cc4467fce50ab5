// A mesh triangle, with the derived quantities that an intersection needs.
#pragma once

#include <bit>

#include "geometry/enclosure.h"
#include "geometry/point.h"
#include "math/random.h"

namespace rjmlt {

struct alignas(32) MeshVertex {
    float p[3], n[3], uv[2];

    [[nodiscard]] Vec3 position() const { return {p[0], p[1], p[2]}; }
    [[nodiscard]] Vec3 normal() const { return {n[0], n[1], n[2]}; }
    [[nodiscard]] uint64_t positionHash() const {
        uint64_t hash = 0;
        // Adding zero turns -0 into 0.
        for (const float x : p) hash = streamSeed(hash, std::bit_cast<uint32_t>(x + 0.0F));
        return hash;
    }
};

struct Facet {
    const MeshVertex *a, *b, *c;
    const Shape* shape;
    Vec3 origin, normal;
    Vec3 toU, toV;    ///< The gradients of the barycentric coordinates.
    double magnitude; ///< Magnitude of the coordinates along the normal: scales their rounding.
    Vec3 e1, e2;
    double area;

    Facet(const MeshVertex& first, const MeshVertex& second, const MeshVertex& third,
          const Shape& owner)
        : a(&first), b(&second), c(&third), shape(&owner), origin(first.position()),
          e1(second.position() - origin), e2(third.position() - origin) {
        const Vec3 perpendicular = cross(e1, e2);
        area = length(perpendicular) / 2;
        const double inverse = 0.5 / area;
        normal = perpendicular * inverse;
        toU = cross(e2, normal) * inverse;
        toV = cross(normal, e1) * inverse;
        magnitude = dot(abs(normal), abs(origin) + abs(e1) + abs(e2));
    }

    [[nodiscard]] Vec3 position(Vec2 at) const { return origin + e1 * at.x + e2 * at.y; }

    [[nodiscard]] Box bounds() const {
        Box box;
        for (const MeshVertex* corner : {a, b, c}) box.include(corner->position());
        return box;
    }
    [[nodiscard]] bool mayTouch(const Box& box) const {
        return bounds().overlaps(box) &&
               std::abs(dot(origin - box.center(), normal)) <= dot(box.halfSize(), abs(normal));
    }
    [[nodiscard]] Vec3 normalAt(const Vec3&) const { return normal; }
    [[nodiscard]] Enclosure enclosure() const {
        const Vec3 flux = cross(e1, e2) * 0.5;
        const uint64_t p = a->positionHash(), q = b->positionHash(), r = c->positionHash();
        const auto edge = [](uint64_t from, uint64_t to) { return from * to * (from - to); };
        return {area, flux, dot(origin, flux) / 3, edge(p, q) + edge(q, r) + edge(r, p)};
    }

    [[nodiscard]] Vec2 uv(Vec2 at) const {
        const double rest = 1 - at.x - at.y;
        return {rest * a->uv[0] + at.x * b->uv[0] + at.y * c->uv[0],
                rest * a->uv[1] + at.x * b->uv[1] + at.y * c->uv[1]};
    }

    /// dp/du and dp/dv. They are not finite if the uvs are degenerate.
    [[nodiscard]] std::array<Vec3, 2> tangents() const {
        const Vec2 d1{b->uv[0] - a->uv[0], b->uv[1] - a->uv[1]};
        const Vec2 d2{c->uv[0] - a->uv[0], c->uv[1] - a->uv[1]};
        const double inverse = 1 / (d1.x * d2.y - d2.x * d1.y);
        return {(e1 * d2.y - e2 * d1.y) * inverse, (e2 * d1.x - e1 * d2.x) * inverse};
    }

    /// The interpolated normal, before bump mapping.
    [[nodiscard]] Vec3 shadingNormal(Vec2 at) const {
        if (!shape->smoothNormals) return normal;
        const Vec3 sum = a->normal() * (1 - at.x - at.y) + b->normal() * at.x + c->normal() * at.y;
        return dot(sum, sum) > 1e-12 ? normalize(sum) : normal;
    }

    /// Whether the shading normal is constant over the triangle.
    [[nodiscard]] bool flat() const {
        return !shape->detailed &&
               maxAbs(a->normal() - b->normal()) + maxAbs(a->normal() - c->normal()) == 0;
    }
};

} // namespace rjmlt
