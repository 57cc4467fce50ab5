#include "geometry/geometry_points.h"

#include "geometry/shading_frame.h"

namespace rjmlt {

[[gnu::noinline]] double moveInside(const Facet& facet, Vec2 estimate, const Point& from,
                                    const Vec3& w, double distance, Point& hit) {
    Vec2 b = distance > 0 && insideBy(hit.barycentrics, 0) ? hit.barycentrics : estimate;
    const double width = 2 * facet.area / std::max(length(facet.e1), length(facet.e2));
    const double margin = std::min(kEdgeMargin, 4 * offsetAt(facet, facet.position(b)) / width);
    b = {std::max(margin, b.x), std::max(margin, b.y)};
    const double shrink = std::min(1.0, (1 - margin) / (b.x + b.y));
    b = {b.x * shrink, b.y * shrink};
    setPoint(facet, hit.primitive, facet.position(b), b, hit);
    if (facet.area == 0) { // A degenerate triangle, hit only through rounding.
        hit.normal = -w;
        hit.offset = kRayOffset * maxAbs(hit.p);
    }
    return std::max(length(hit.p - from.p), from.offset);
}

[[gnu::noinline]] void Geometry::setMeshColor(Point& point) const {
    if (const VertexAttributes* attributes = point.shape->attributes) {
        attributes->interpolate(triangles_[point.primitive].corners, point);
    }
    if (!point.shape->colored) return;
    const MeshColors& colors = meshColors_.at(point.shape);
    if (colors.perFace) {
        point.texture.setMeshColor(colors.at(point.primitive - point.shape->first));
        return;
    }
    const Triangle& t = triangles_[point.primitive];
    const auto corner = [&](int i) { return colors.at(t.corners[i] - colors.firstVertex); };
    const Vec2 b = point.barycentrics;
    point.texture.setMeshColor(corner(0) * std::max(1 - b.x - b.y, 0.0) + corner(1) * b.x +
                               corner(2) * b.y);
}

[[gnu::noinline]] void Geometry::shadeDetailed(const Instance* within, const Vec3& w,
                                               Point& hit) const {
    setMeshColor(hit);
    const Facet facet = facetOf(hit.primitive);
    const Vec3 n = facet.shadingNormal(hit.barycentrics);
    const std::array<Vec3, 2> tangents =
        hit.shape->vertexTangents ? hit.shape->attributes->tangents(
                                        triangles_[hit.primitive].corners, facet, hit.barycentrics)
                                  : facet.tangents();
    setFrame(shadingFrame(hit, within, n, tangents), w, hit);
}

void Geometry::pointOnTriangle(uint32_t triangle, Vec2 barycentrics, Point& point) const {
    const auto on = [&](const Facet& facet) {
        setPoint(facet, triangle, facet.position(barycentrics), barycentrics, point);
    };
    const Triangle& t = triangles_[triangle];
    if (t.prepared != 0) {
        on(prepared_[t.shape].facet);
    } else {
        on(facetOf(triangle));
    }
    if (point.shape->detailed) setMeshColor(point);
    if (point.shape->substance != nullptr) dimIfHidden(point);
}

void Geometry::pointOnAnalytic(uint32_t index, const Vec3& local, Point& point) const {
    placeOnAnalytic(index, local, point);
    if (point.shape->substance != nullptr) dimIfHidden(point);
}

void Geometry::placeOnAnalytic(uint32_t index, const Vec3& local, Point& point) const {
    const AnalyticShape& analytic = analytics_[index];
    const SurfacePoint at = analytic.nearest(local);
    setShape(*shapeAt_[analytic.shape], index, point);
    point.p = at.p;
    point.normal = at.normal;
    point.offset = kRayOffset * (maxAbs(point.p) + analytic.boundingRadius() / 1024);
    if (point.shape->needsUv) point.texture = TexturePoint(analytic.uv(local));
}

[[gnu::noinline]] double Geometry::hitAnalytic(double estimate, uint32_t index,
                                               const Instance* within, const Point& from,
                                               const Vec3& w, Point& hit) const {
    const AnalyticShape& analytic = analytics_[index];
    // The exact ray may just miss a surface that the offset ray grazed. The estimate then stays.
    double distance = estimate, error = estimate / 2;
    analytic.forEachCrossing(from.p, w, [&](double t) {
        if (!(std::abs(t - estimate) < error)) return;
        error = std::abs(t - estimate);
        distance = t;
    });
    const Vec3 local = analytic.toLocal(from.p + w * distance);
    placeOnAnalytic(index, local, hit);

    if (hit.shape->detailed) {
        setFrame(shadingFrame(hit, within, hit.normal, analytic.tangents(local)), w, hit);
    } else {
        setFrame(Frame::around(hit.normal), w, hit);
    }
    return distance;
}

/// Recomputes the hit in the group's object space, and transforms it to world space.
[[gnu::noinline]] double Geometry::hitInstance(const embree::RayHit& found, uint32_t primitive,
                                               const Instance& instance, const Point& from,
                                               const Vec3& w, Point& hit, bool& onEdge) {
    const Geometry& group = *instance.group;
    const Vec3 along = instance.toGroup.vector(w);
    const double stretch = length(along);
    const Vec3 local = along * (1 / stretch);
    Point start;
    start.p = instance.toGroup.point(from.p);
    start.offset = from.offset * stretch;
    const double distance =
        found.geometry >= OpaqueAnalytic
            ? group.hitAnalytic(distanceTo(found) * stretch, primitive, &instance, start, local,
                                hit)
            : group.hitTriangle(found, primitive, &instance, start, local, hit, onEdge);

    hit.instance = &instance;
    hit.p = instance.toWorld.point(hit.p);
    // The offset covers the error in object space plus that of transforming the ray into it, both
    // measured along the normal.
    const Vec3 magnitude = abs(hit.p) + abs(instance.toWorld.translation);
    const double transformError =
        dot(abs(hit.normal), instance.toGroup.magnitudes().vector(magnitude));
    const Vec3 across = instance.toGroup.transposed(hit.normal);
    hit.offset = (hit.offset + kRayOffset * transformError) / length(across);
    hit.normal = normalize(across);
    const Vec3 n = cross(hit.frame.s, hit.frame.t);
    // A frame that follows the tangent is in world space already.
    setFrame(hit.shape->needsTangent ? Frame{hit.frame.s, hit.frame.t, n}
                                     : Frame::around(instance.normalToWorld(n)),
             w, hit);
    return distance / stretch;
}

[[gnu::noinline]] double Geometry::hitFound(const embree::RayHit& found, const Point& from,
                                            const Vec3& w, Point& hit, bool& onEdge) const {
    return hitPrimitive(found, primitiveOf(found), from, w, hit, onEdge);
}

} // namespace rjmlt
