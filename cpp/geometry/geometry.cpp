// Ray queries.
#include "geometry/geometry.h"

#include <limits>

#include "geometry/geometry_points.h"

namespace rjmlt {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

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

/// Whether a ray still points along `w` after both ends were offset. If not, the ends are closer
/// than their offsets, and there is nothing to trace.
bool leadsAlong(const embree::Ray& ray, const Vec3& w) {
    return dot({ray.direction[0], ray.direction[1], ray.direction[2]}, w) > 0;
}

} // namespace

inline double Geometry::firstHit(const embree::Bvh& bvh, const embree::Ray& ray, const Point& from,
                                 const Vec3& w, Point& hit, bool& onEdge) const {
    embree::RayHit found;
    found.ray = {ray.origin, ray.direction, ray.tFar, ray.mask, 0, 0};
    for (;;) {
        found.geometry = found.instances[0] = embree::kNone;
        bvh.intersect(found);
        if (found.geometry == embree::kNone) return kInfinity;
        const PrimitiveId primitive = primitiveOf(found);
        if (!primitive.isTriangleOf(from)) [[likely]] {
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

embree::Ray Geometry::rayFrom(const Point& from, const Vec3& w) {
    return makeRay(from.offsetOrigin(w, from.offset), w, kInfinity, ~0U);
}

embree::Ray Geometry::shadowRay(const Point& from, const Point& to, const Vec3& w) {
    return rayBetween(from, to, w, kOpaqueMask);
}

inline bool Geometry::completeHit(const BatchRay& traced, const Point& from, const Vec3& w,
                                  Point& hit, double& distance) const {
    distance = kInfinity;
    if (traced.outcome != BatchRay::Outcome::Hit) return traced.outcome == BatchRay::Outcome::Miss;
    const PrimitiveId primitive{traced.instance == embree::kNone ? nullptr
                                                                 : &instances_[traced.instance],
                                traced.primitive, traced.analytic};
    if (primitive.isTriangleOf(from)) return false;
    embree::RayHit found;
    found.ray = traced.ray;
    found.ray.tFar = traced.t;
    found.u = found.v = 0; // Only a hit on an edge reads these.
    found.geometry = traced.analytic ? OpaqueAnalytic : OpaqueTriangles;
    bool onEdge = false;
    distance = hitPrimitive(found, primitive, from, w, hit, onEdge);
    return !onEdge && (!hit.shape->mayHide || shows(hit, w, from.cullsBacks()));
}

[[gnu::flatten]] double Geometry::intersect(const Point& from, const Vec3& w, Point& hit,
                                            const BatchRay* traced) const {
    if (from.kind == Point::Kind::Hiding) [[unlikely]] {
        return tracePastEmitters(from, nullptr, w, ~0U, hit);
    }
    if (traced == nullptr) return trace(all_, rayFrom(from, w), from, w, hit);
    double distance = 0;
    return completeHit(*traced, from, w, hit, distance) ? distance : retrace(from, w, hit);
}

[[gnu::noinline]] double Geometry::retrace(const Point& from, const Vec3& w, Point& hit) const {
    return trace(all_, rayFrom(from, w), from, w, hit);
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
        const PrimitiveId primitive = primitiveOf(found);
        if (primitive.index == point.primitive && primitive.instance == point.instance &&
            primitive.isAnalytic == point.shape->isAnalytic()) {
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
        const auto [instance, index, isAnalytic] = primitiveOf(found);
        const Geometry& owner = instance == nullptr ? *this : *instance->group;
        const Shape* shape =
            isAnalytic ? owner.shapeAt_[owner.analytics_[index].shape] : owner.facetOf(index).shape;
        if (shape->substance == nullptr) continue;
        Vec3 p = origin + w * found.ray.tFar, along = w;
        if (instance != nullptr) {
            p = instance->toGroup.point(p);
            along = instance->toGroup.vector(w);
        }
        const Vec3 normal = owner.visitPrimitive(
            isAnalytic, index, [&](const auto& primitive) { return primitive.normalAt(p); });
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

bool Geometry::blocked(const Point& from, const Point& to, const Vec3& w,
                       const BatchRay* traced) const {
    if (from.kind == Point::Kind::Hiding) [[unlikely]] {
        return blockedPastEmitters(from, to, w);
    }
    bool occluded = false;
    if (traced == nullptr || traced->outcome == BatchRay::Outcome::Unknown) {
        embree::Ray ray = shadowRay(from, to, w);
        occluded = all_.occluded(ray);
    } else {
        occluded = traced->outcome == BatchRay::Outcome::Hit;
    }
    return anyMayHide_ ? blockedByShown(occluded, from, to, w) : occluded;
}

} // namespace rjmlt
