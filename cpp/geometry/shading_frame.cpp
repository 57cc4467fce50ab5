#include "geometry/shading_frame.h"

namespace rjmlt {
namespace {

using BumpKind = Surface::BumpKind;

/// The normal `n` tilted by a height map.
Vec3 bumped(const Point& point, const Instance* within, const Vec3& n, const Vec3& alongU,
            const Vec3& alongV) {
    const Texture& map = *point.shape->bump;
    const bool isHeight = point.shape->bumpKind == BumpKind::Heights;
    const Vec2 d =
        isHeight ? map.gradient(point.texture.uv()) : map.differences(point.texture.uv());
    const auto tilt = [&](const Vec3& tangent, double slope) {
        if (isHeight) {
            slope /= length(within != nullptr ? within->toWorld.vector(tangent) : tangent);
        }
        const Vec3 unit = normalize(tangent);
        return unit + n * (slope - dot(n, unit));
    };
    const Vec2 strength = point.shape->bumpStrength;
    const Vec3 m = normalize(cross(tilt(alongU, d.x * strength.x), tilt(alongV, d.y * strength.y)));
    if (!isFinite(m)) return n;
    return dot(m, n) < 0 ? -m : m;
}

/// The right-handed frame about `n` whose x axis is nearest to `tangent`.
Frame frameAlong(const Vec3& n, const Vec3& tangent) {
    const Vec3 across = cross(n, normalize(tangent));
    if (!(dot(across, across) > 1e-12)) return Frame::around(n);
    const Vec3 t = normalize(across);
    return {cross(t, n), t, n};
}

Frame turned(const Frame& frame, double angle) {
    if (angle == 0) return frame;
    const double c = std::cos(angle), s = std::sin(angle);
    return {frame.toWorld({c, s, 0}), frame.toWorld({-s, c, 0}), frame.n};
}

/// As `shadingFrame`, with the shape's map applied if `mapped` is set.
Frame frameAt(const Point& point, const Instance* within, const Vec3& normal,
              const std::array<Vec3, 2>& tangents, bool mapped) {
    const Shape& shape = *point.shape;
    const bool mapsNormals = mapped && shape.bumpKind >= BumpKind::Normals;
    auto [alongU, alongV] = tangents;
    Vec3 n = normal;
    if (mapped && !mapsNormals) n = bumped(point, within, n, alongU, alongV);
    if (!shape.needsTangent) return Frame::around(n);

    if (within != nullptr) {
        n = within->normalToWorld(n);
        alongU = within->toWorld.vector(alongU);
        alongV = within->toWorld.vector(alongV);
    }
    // With tangents at the vertices, the angle runs towards their bitangent.
    const bool clockwise = shape.vertexTangents && dot(cross(alongU, alongV), n) < 0;
    Frame frame =
        turned(frameAlong(n, alongU), clockwise ? -shape.tangentAngle : shape.tangentAngle);
    if (!mapsNormals) return frame;

    const bool mirrored = shape.bumpKind == BumpKind::Normals && dot(cross(alongU, alongV), n) < 0;
    const Rgb texel = shape.bump->at(point.texture.uv());
    const Vec3 m = normalize({(2.0 * texel[0] - 1) * shape.bumpStrength.x,
                              (2.0 * texel[1] - 1) * shape.bumpStrength.y * (mirrored ? -1 : 1),
                              2.0 * texel[2] - 1});
    if (shape.vertexTangents && m.z > 0) {
        // The map was baked in the interpolated basis, which is not orthonormal.
        const Vec3 tangent = normalize(alongU) * length(tangents[0]);
        const Vec3 skewed{m.x * length(cross(n, tangent)), m.y * length(tangents[1]),
                          m.z + m.x * dot(n, tangent)};
        if (skewed.z > 0) return frameAlong(frame.toWorld(normalize(skewed)), frame.s);
    }
    // A texel that points into the surface, such as the black around a chart, is no normal.
    return m.z > 0 ? frameAlong(frame.toWorld(m), frame.s) : frame;
}

/// Gives `point` the normals whose horizons bound reflections about the mapped `frame`.
void setHorizons(Point& point, const Instance* within, const Vec3& smooth, const Frame& frame) {
    const auto local = [&](const Vec3& normal) {
        const Vec3 n = frame.toLocal(within != nullptr ? within->normalToWorld(normal) : normal);
        if (!isFinite(n)) return Vec3{0, 0, 1};
        return n.z < 0 ? -n : n;
    };
    point.texture.setHorizons(local(point.normal),
                              local(point.shape->curved ? smooth : point.normal));
}

} // namespace

Frame shadingFrame(Point& point, const Instance* within, const Vec3& normal,
                   const std::array<Vec3, 2>& tangents) {
    const bool mapped = point.shape->bump != nullptr;
    Frame frame = frameAt(point, within, normal, tangents, mapped);
    if (point.shape->material->traits().needsHorizons) setHorizons(point, within, normal, frame);
    if (!mapped || !point.shape->material->traits().mapsNormal) return frame;
    Frame smooth = frameAt(point, within, normal, tangents, false);
    const Vec3 m = smooth.toLocal(frame.n);
    point.texture.setMappedNormal(m.z > 0 ? m : Vec3{0, 0, 1});
    return smooth;
}

} // namespace rjmlt
