// Ray queries, and the double-precision hit points that they return.
#include "geometry/geometry.h"

#include <limits>

#include "geometry/geometry_ids.h"
#include "geometry/shading_frame.h"

namespace rjmlt {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
/// A hit within this barycentric distance of a triangle's edge is handled by `moveInside`.
constexpr double kMargin = 0x1p-18;

bool within(Vec2 b, double margin) {
    return b.x >= margin && b.y >= margin && b.x + b.y <= 1 - margin;
}

embree::Ray makeRay(const Vec3& o, const Vec3& d, double tFar, uint32_t mask) {
    const auto f = [](double x) { return static_cast<float>(x); };
    return {
        Float4{f(o.x), f(o.y), f(o.z), 0}, Float4{f(d.x), f(d.y), f(d.z), 0}, f(tFar), mask, 0, 0};
}

embree::Ray rayBetween(const Point& from, const Point& to, const Vec3& w, uint32_t mask) {
    if (to.kind == Point::Kind::Distant) {
        return makeRay(from.offsetOrigin(w, from.offset), w, kInfinity, mask);
    }
    // Embree reaches the far end as origin + direction, so it also has the origin's rounding error.
    const double condition = to.onSurface() && to.instance != nullptr ? to.instance->condition : 1;
    const double farOffset = std::max(to.offset, kRayOffset * condition * maxAbs(from.p));
    const Vec3 start = from.offsetOrigin(w, from.offset);
    return makeRay(start, to.offsetOrigin(-w, farOffset) - start, 1, mask);
}

double distanceTo(const embree::RayHit& found) {
    const embree::Ray& ray = found.ray;
    return ray.tFar * length({ray.direction[0], ray.direction[1], ray.direction[2]});
}

/// Whether a ray still points along `w` after both ends were offset. If not, the ends are closer
/// than their offsets, and there is nothing to trace.
bool leadsAlong(const embree::Ray& ray, const Vec3& w) {
    return dot({ray.direction[0], ray.direction[1], ray.direction[2]}, w) > 0;
}

void setFrame(const Frame& frame, const Vec3& w, Point& hit) {
    hit.frame = frame;
    if (!hit.shape->sided) hit.frame.n = frame.n * std::copysign(1.0, -dot(frame.n, w));
}

void setShape(const Shape& shape, uint32_t primitive, Point& point) {
    point.kind = Point::Kind::Surface;
    point.shape = &shape;
    point.instance = nullptr;
    point.setMaterial(shape.material);
    point.light = shape.light;
    point.primitive = primitive;
}

/// The ray offset at `p`. The triangle's size counts only along its normal, so that a huge
/// axis-aligned floor does not get a huge offset.
double offsetAt(const Facet& facet, const Vec3& p) {
    return kRayOffset / 2 * (facet.magnitude + maxAbs(p));
}

void setPoint(const Facet& facet, uint32_t triangle, const Vec3& p, Vec2 barycentrics,
              Point& point) {
    setShape(*facet.shape, triangle, point);
    point.p = p;
    point.normal = facet.normal;
    point.barycentrics = barycentrics;
    point.offset = offsetAt(facet, p);
    if (facet.shape->needsUv) point.texture = TexturePoint(facet.uv(barycentrics));
}

/// Intersects the exact ray with a triangle's plane. Returns false if the hit is behind the origin,
/// outside the triangle, or within `kMargin` of an edge.
bool intersectFacet(const Facet& facet, uint32_t triangle, const Point& from, const Vec3& w,
                    Point& hit, double& distance) {
    const Vec3 start = from.p - facet.origin;
    distance = -dot(start, facet.normal) / dot(w, facet.normal);
    const Vec3 inPlane = start + w * distance;
    const Vec2 b{dot(inPlane, facet.toU), dot(inPlane, facet.toV)};
    setPoint(facet, triangle, facet.origin + inPlane, b, hit);
    return within(b, kMargin) && distance > 0;
}

/// Moves a hit that `intersectFacet` refused a few ray offsets into the triangle. In a corner,
/// rounding could otherwise put the next ray's origin behind the adjoining wall.
[[gnu::noinline]] double moveInside(const Facet& facet, Vec2 estimate, const Point& from,
                                    const Vec3& w, double distance, Point& hit) {
    Vec2 b = distance > 0 && within(hit.barycentrics, 0) ? hit.barycentrics : estimate;
    const double width = 2 * facet.area / std::max(length(facet.e1), length(facet.e2));
    const double margin = std::min(kMargin, 4 * offsetAt(facet, facet.position(b)) / width);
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

} // namespace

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

void Geometry::pointOnQuadric(uint32_t quadric, const Vec3& local, Point& point) const {
    placeOnQuadric(quadric, local, point);
    if (point.shape->substance != nullptr) dimIfHidden(point);
}

void Geometry::placeOnQuadric(uint32_t quadric, const Vec3& local, Point& point) const {
    const Quadric& q = quadrics_[quadric];
    const Vec3 n = q.normal(local);
    setShape(*shapeAt_[q.shape], quadric, point);
    point.p = q.center + q.frame.toWorld(q.project(local, n));
    point.normal = q.frame.toWorld(q.inward ? -n : n);
    point.offset = kRayOffset * (maxAbs(point.p) + q.radius / 1024);
    if (point.shape->needsUv) point.texture = TexturePoint(q.uv(local));
}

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

[[gnu::noinline]] double Geometry::hitQuadric(double estimate, uint32_t index,
                                              const Instance* within, const Point& from,
                                              const Vec3& w, Point& hit) const {
    const Quadric& q = quadrics_[index];
    const auto [t0, t1] = q.crossings(from.p, w);
    double distance = std::abs(t0 - estimate) <= std::abs(t1 - estimate) ? t0 : t1;
    // The exact ray may just miss a surface that the offset ray grazed.
    if (!(std::abs(distance - estimate) < estimate / 2)) distance = estimate;
    const Vec3 local = q.toLocal(from.p + w * distance);
    placeOnQuadric(index, local, hit);

    if (hit.shape->detailed) {
        const auto [alongU, alongV] = q.tangents(local);
        const std::array tangents{q.frame.toWorld(alongU), q.frame.toWorld(alongV)};
        setFrame(shadingFrame(hit, within, hit.normal, tangents), w, hit);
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
        found.geometry >= OpaqueQuadrics
            ? group.hitQuadric(distanceTo(found) * stretch, primitive, &instance, start, local, hit)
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

inline Geometry::Primitive Geometry::primitiveOf(const embree::RayHit& found) const {
    const uint32_t id = found.instances[0];
    const Instance* instance = id == embree::kNone ? nullptr : &instances_[id - FirstInstance];
    const Geometry& owner = instance == nullptr ? *this : *instance->group;
    return {instance, owner.firstPrimitive_[found.geometry] + found.primitive,
            found.geometry >= OpaqueQuadrics};
}

[[gnu::always_inline]] inline double Geometry::hitPrimitive(const embree::RayHit& found,
                                                            const Primitive& primitive,
                                                            const Point& from, const Vec3& w,
                                                            Point& hit, bool& onEdge) const {
    if (primitive.instance != nullptr) {
        return hitInstance(found, primitive.index, *primitive.instance, from, w, hit, onEdge);
    }
    return primitive.isQuadric
               ? hitQuadric(distanceTo(found), primitive.index, nullptr, from, w, hit)
               : hitTriangle(found, primitive.index, nullptr, from, w, hit, onEdge);
}

[[gnu::noinline]] double Geometry::hitFound(const embree::RayHit& found, const Point& from,
                                            const Vec3& w, Point& hit, bool& onEdge) const {
    return hitPrimitive(found, primitiveOf(found), from, w, hit, onEdge);
}

inline double Geometry::firstHit(const embree::Bvh& bvh, const embree::Ray& ray, const Point& from,
                                 const Vec3& w, Point& hit, bool& onEdge) const {
    embree::RayHit found;
    found.ray = {ray.origin, ray.direction, ray.tFar, ray.mask, 0, 0};
    for (;;) {
        found.geometry = found.instances[0] = embree::kNone;
        bvh.intersect(found);
        if (found.geometry == embree::kNone) return kInfinity;
        const Primitive primitive = primitiveOf(found);
        // On a sliver triangle, rounding can exceed the offset. A ray cannot really hit the
        // triangle that it left, so such a self-intersection is skipped.
        const bool selfHit = primitive.index == from.primitive && !primitive.isQuadric &&
                             from.onSurface() && from.instance == primitive.instance &&
                             from.shape->kind != Shape::Kind::Quadric;
        if (!selfHit) [[likely]] {
            const double distance = hitPrimitive(found, primitive, from, w, hit, onEdge);
            if (!hit.shape->mayHide) [[likely]] {
                return distance;
            }
            return skipHidden(bvh, ray, found, from, w, distance, hit, onEdge);
        }
        found.ray.origin[3] = std::max(found.ray.tFar, found.ray.origin[3]) * 1.001F +
                              std::numeric_limits<float>::min();
        found.ray.tFar = ray.tFar;
    }
}

/// Checks a hit on an edge. At a silhouette edge, the front and the back face are equally near, and
/// Embree may report either. A second ray, to the hit point that `moveInside` has moved off the
/// edge, finds the front face if the first hit was on the back one.
[[gnu::noinline]] double Geometry::resolveEdgeHit(const embree::Bvh& bvh, uint32_t mask,
                                                  const Point& from, const Vec3& w, double distance,
                                                  Point& hit) const {
    const embree::Ray ray = rayBetween(from, hit, w, mask);
    if (!leadsAlong(ray, w)) return distance;
    Point nearer = hit;
    bool onEdge = false;
    const double nearerDistance = firstHit(bvh, ray, from, w, nearer, onEdge);
    if (std::isinf(nearerDistance)) return distance;
    hit = std::move(nearer);
    return nearerDistance;
}

inline double Geometry::trace(const embree::Bvh& bvh, const embree::Ray& ray, const Point& from,
                              const Vec3& w, Point& hit) const {
    bool onEdge = false;
    const double distance = firstHit(bvh, ray, from, w, hit, onEdge);
    return onEdge ? resolveEdgeHit(bvh, ray.mask, from, w, distance, hit) : distance;
}

[[gnu::noinline]] double Geometry::tracePastEmitters(const Point& from, const Point* to,
                                                     const Vec3& w, uint32_t mask,
                                                     Point& hit) const {
    constexpr int kMostEmitters = 4096;
    Point start = from;
    double travelled = 0;
    for (int i = 0; i < kMostEmitters; ++i, start = hit) {
        const embree::Ray ray =
            to != nullptr ? rayBetween(start, *to, w, mask)
                          : makeRay(start.offsetOrigin(w, start.offset), w, kInfinity, mask);
        if (!leadsAlong(ray, w)) break;
        start.onCameraRay = true;
        travelled += trace(all_, ray, start, w, hit);
        if (std::isinf(travelled) || !hit.shape->opaqueEmitter()) return travelled;
    }
    return kInfinity;
}

double Geometry::intersect(const Point& from, const Vec3& w, Point& hit) const {
    if (from.kind == Point::Kind::Hiding) [[unlikely]] {
        return tracePastEmitters(from, nullptr, w, ~0U, hit);
    }
    const embree::Ray ray = makeRay(from.offsetOrigin(w, from.offset), w, kInfinity, ~0U);
    return trace(all_, ray, from, w, hit);
}

[[gnu::flatten, gnu::noinline]] double Geometry::completeHit(const embree::RayHit& found,
                                                             const Point& lens, const Vec3& w,
                                                             Point& hit) const {
    if (found.geometry == embree::kNone) return kInfinity;
    bool onEdge = false;
    const double distance = hitPrimitive(found, primitiveOf(found), lens, w, hit, onEdge);
    if (hit.shape->mayHide && !shows(hit, w, true)) return intersect(lens, w, hit);
    return onEdge ? resolveEdgeHit(all_, found.ray.mask, lens, w, distance, hit) : distance;
}

double Geometry::intersectFavoringOpaque(const Point& from, const Vec3& w, Point& hit) const {
    const double distance = intersect(from, w, hit);
    if (std::isinf(distance) || !hit.shape->seeThrough) return distance;
    Point opaque, before;
    const double toOpaque = intersectOpaque(from, w, opaque);
    if (std::isinf(toOpaque) || std::isfinite(intersectSeeThrough(from, opaque, w, before))) {
        return distance;
    }
    hit = opaque; // NOLINT(performance-use-std-move): a point owns nothing.
    return toOpaque;
}

double Geometry::intersectOpaque(const Point& from, const Vec3& w, Point& hit) const {
    if (from.kind == Point::Kind::Hiding) {
        return tracePastEmitters(from, nullptr, w, kOpaqueMask, hit);
    }
    const embree::Ray ray = makeRay(from.offsetOrigin(w, from.offset), w, kInfinity, kOpaqueMask);
    return trace(all_, ray, from, w, hit);
}

double Geometry::intersectSeeThrough(const Point& from, const Point& to, const Vec3& w,
                                     Point& hit) const {
    const embree::Ray ray = rayBetween(from, to, w, kSeeThroughMask);
    return leadsAlong(ray, w) ? trace(seeThrough_, ray, from, w, hit) : kInfinity;
}

void Geometry::seeThroughNear(const Point& point, const Vec3& w, bool cullsBacks,
                              std::vector<embree::RayHit>& hits, std::vector<Point>& nearby) const {
    pointsNear(seeThrough_, point, w, hits, nearby);
    if (anyMayHide_ && !nearby.empty()) dropHiddenLayers(point, w, cullsBacks, nearby);
}

[[gnu::noinline]] void Geometry::pointsNear(const embree::Bvh& bvh, const Point& point,
                                            const Vec3& w, std::vector<embree::RayHit>& hits,
                                            std::vector<Point>& nearby) const {
    nearby.clear();
    const double reach = kReach * point.offset;
    const Vec3 across = dot(point.normal, w) < 0 ? -point.normal : point.normal;
    const Vec3 origin = point.p - across * reach;
    bvh.intersectAll(makeRay(origin, across, 2 * reach, ~0U), hits);
    for (const embree::RayHit& found : hits) {
        const Primitive primitive = primitiveOf(found);
        if (primitive.index == point.primitive && primitive.instance == point.instance &&
            primitive.isQuadric == (point.shape->kind == Shape::Kind::Quadric)) {
            continue;
        }
        Point start;
        start.p = origin;
        Point& hit = nearby.emplace_back();
        bool onEdge = false;
        hitPrimitive(found, primitive, start, across, hit, onEdge);
        setFrame(Frame(hit.frame), w, hit);
    }
}

void Geometry::crossSolids(const Vec3& origin, const Vec3& w, double distance,
                           std::vector<Solids::Crossing>& crossings) const {
    thread_local std::vector<embree::RayHit> hits;
    all_.intersectAll(makeRay(origin, w, distance, ~0U), hits);
    crossings.clear();
    for (const embree::RayHit& found : hits) {
        const auto [instance, index, isQuadric] = primitiveOf(found);
        const Geometry& owner = instance == nullptr ? *this : *instance->group;
        const Shape* shape = nullptr;
        Vec3 normal;
        if (isQuadric) {
            const Quadric& q = owner.quadrics_[index];
            const Vec3 p = origin + w * found.ray.tFar;
            const Vec3 n =
                q.normal(q.toLocal(instance != nullptr ? instance->toGroup.point(p) : p));
            shape = owner.shapeAt_[q.shape];
            normal = q.frame.toWorld(q.inward ? -n : n);
        } else {
            const Facet facet = owner.facetOf(index);
            shape = facet.shape;
            normal = facet.normal;
        }
        if (shape->substance == nullptr) continue;
        const Vec3 along = instance != nullptr ? instance->toGroup.vector(w) : w;
        crossings.push_back({shape, instance, found.ray.tFar, dot(normal, along) > 0});
    }
}

/// `intersect` for a ray that starts at no surface.
[[gnu::noinline]] bool Geometry::meetsShown(const embree::Ray& ray, bool cullsBacks) const {
    Point start, hit;
    start.p = {ray.origin[0], ray.origin[1], ray.origin[2]};
    start.onCameraRay = cullsBacks;
    const Vec3 w = normalize({ray.direction[0], ray.direction[1], ray.direction[2]});
    bool onEdge = false;
    return std::isfinite(firstHit(all_, ray, start, w, hit, onEdge));
}

[[gnu::noinline]] bool Geometry::blockedPastEmitters(const Point& from, const Point& to,
                                                     const Vec3& w) const {
    if (isCulled(to, w)) return true;
    Point hit;
    return std::isfinite(tracePastEmitters(from, &to, w, kOpaqueMask, hit));
}

bool Geometry::blocked(const Point& from, const Point& to, const Vec3& w) const {
    if (from.kind == Point::Kind::Hiding) [[unlikely]] {
        return blockedPastEmitters(from, to, w);
    }
    embree::Ray ray = rayBetween(from, to, w, kOpaqueMask);
    if (anyMayHide_) return blockedByShown(ray, from, to, w);
    return all_.occluded(ray);
}

} // namespace rjmlt
