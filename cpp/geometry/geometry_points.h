// Makes a `Point` in double precision, from a ray's hit or from a place on a primitive.
// The part for triangles is inline, as nearly every ray runs it.
#pragma once

#include "geometry/geometry.h"
#include "geometry/geometry_ids.h"

namespace rjmlt {

/// A hit within this barycentric distance of a triangle's edge is handled by `moveInside`.
inline constexpr double kEdgeMargin = 0x1p-18;

inline bool insideBy(Vec2 b, double margin) {
    return b.x >= margin && b.y >= margin && b.x + b.y <= 1 - margin;
}

inline double distanceTo(const embree::RayHit& found) {
    const embree::Ray& ray = found.ray;
    return ray.tFar * length({ray.direction[0], ray.direction[1], ray.direction[2]});
}

inline void setFrame(const Frame& frame, const Vec3& w, Point& hit) {
    hit.frame = frame;
    if (!hit.shape->sided) hit.frame.n = frame.n * std::copysign(1.0, -dot(frame.n, w));
}

inline void setShape(const Shape& shape, uint32_t primitive, Point& point) {
    point.kind = Point::Kind::Surface;
    point.shape = &shape;
    point.instance = nullptr;
    point.setMaterial(shape.material);
    point.light = shape.light;
    point.primitive = primitive;
}

/// The ray offset at `p`. The triangle's size counts only along its normal, so that a huge
/// axis-aligned floor does not get a huge offset.
inline double offsetAt(const Facet& facet, const Vec3& p) {
    return kRayOffset / 2 * (facet.magnitude + maxAbs(p));
}

inline void setPoint(const Facet& facet, uint32_t triangle, const Vec3& p, Vec2 barycentrics,
                     Point& point) {
    setShape(*facet.shape, triangle, point);
    point.p = p;
    point.normal = facet.normal;
    point.barycentrics = barycentrics;
    point.offset = offsetAt(facet, p);
    if (facet.shape->needsUv) point.texture = TexturePoint(facet.uv(barycentrics));
}

/// Intersects the exact ray with a triangle's plane. Returns false if the hit is behind the origin,
/// outside the triangle, or within `kEdgeMargin` of an edge.
inline bool intersectFacet(const Facet& facet, uint32_t triangle, const Point& from, const Vec3& w,
                           Point& hit, double& distance) {
    const Vec3 start = from.p - facet.origin;
    distance = -dot(start, facet.normal) / dot(w, facet.normal);
    const Vec3 inPlane = start + w * distance;
    const Vec2 b{dot(inPlane, facet.toU), dot(inPlane, facet.toV)};
    setPoint(facet, triangle, facet.origin + inPlane, b, hit);
    return insideBy(b, kEdgeMargin) && distance > 0;
}

/// Moves a hit that `intersectFacet` refused a few ray offsets into the triangle. In a corner,
/// rounding could otherwise put the next ray's origin behind the adjoining wall.
double moveInside(const Facet& facet, Vec2 estimate, const Point& from, const Vec3& w,
                  double distance, Point& hit);

inline double Geometry::hitTriangle(const embree::RayHit& found, uint32_t triangle,
                                    const Instance* within, const Point& from, const Vec3& w,
                                    Point& hit, bool& onEdge) const {
    const auto on = [&](const Facet& facet, const Frame* known) {
        double distance = 0;
        if (!intersectFacet(facet, triangle, from, w, hit, distance)) [[unlikely]] {
            onEdge = true;
            distance = moveInside(facetOf(triangle), {found.u, found.v}, from, w, distance, hit);
            if (facet.area == 0) {
                setFrame(Frame::around(hit.normal), w, hit);
                return distance;
            }
        }
        if (const Texture* image = hit.material->image()) image->prefetch(hit.texture.uv());
        if (known != nullptr) {
            setFrame(*known, w, hit);
            return distance;
        }
        if (facet.shape->detailed) [[unlikely]] {
            shadeDetailed(within, w, hit);
        } else {
            setFrame(Frame::around(facet.shadingNormal(hit.barycentrics)), w, hit);
        }
        return distance;
    };
    const Triangle& t = triangles_[triangle];
    if (t.prepared == 0) return on(facetOf(triangle), nullptr);
    const Prepared& prepared = prepared_[t.shape];
    return on(prepared.facet, prepared.flat ? &prepared.frame : nullptr);
}

inline Geometry::PrimitiveId Geometry::primitiveOf(const embree::RayHit& found) const {
    const uint32_t id = found.instances[0];
    const Instance* instance = id == embree::kNone ? nullptr : &instances_[id - FirstInstance];
    const Geometry& owner = instance == nullptr ? *this : *instance->group;
    return {instance, owner.firstPrimitive_[found.geometry] + found.primitive,
            found.geometry >= OpaqueAnalytic};
}

[[gnu::always_inline]] inline double Geometry::hitPrimitive(const embree::RayHit& found,
                                                            const PrimitiveId& primitive,
                                                            const Point& from, const Vec3& w,
                                                            Point& hit, bool& onEdge) const {
    if (primitive.instance != nullptr) {
        return hitInstance(found, primitive.index, *primitive.instance, from, w, hit, onEdge);
    }
    return primitive.isAnalytic
               ? hitAnalytic(distanceTo(found), primitive.index, nullptr, from, w, hit)
               : hitTriangle(found, primitive.index, nullptr, from, w, hit, onEdge);
}

} // namespace rjmlt
