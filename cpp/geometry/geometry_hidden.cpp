// Hidden surfaces, which a ray passes as if they were not there.
//
// Whether a surface is hidden depends on the point, and not on the ray's past, so a segment is the
// same from either end. Only a camera ray differs, and every technique knows which segment that is.
#include <algorithm>
#include <limits>

#include "geometry/geometry.h"

namespace rjmlt {
namespace {

bool coincide(const Point& a, const Point& b) {
    return std::abs(dot(a.p - b.p, a.normal)) <= kGap * std::max(a.offset, b.offset) &&
           std::abs(dot(a.normal, b.normal)) > kParallel;
}

/// Whether two faces lie back to back, as the two sides of one sheet. They must pass the same share
/// of light, or that share would depend on the direction.
bool areTwins(const Point& a, const Point& b) {
    if (a.shape->sides != Surface::Sides::Front || b.shape->sides != Surface::Sides::Front ||
        a.shape->seeThrough != b.shape->seeThrough || dot(a.normal, b.normal) > 0 ||
        !coincide(a, b)) {
        return false;
    }
    // The two look-ups of a texture differ by the rounding of their uvs.
    constexpr double kRounding = 1e-3;
    const auto passing = [](const Point& p) { return p.material->passing(p.texture, 1).wide(); };
    return !a.shape->seeThrough || maxAbs(passing(a) - passing(b)) < kRounding;
}

} // namespace

bool Geometry::isCulled(const Point& point, const Vec3& w) {
    return point.onSurface() && point.shape->sides != Surface::Sides::Both &&
           dot(point.normal, w) > 0;
}

[[gnu::noinline]] bool Geometry::shows(Point& hit, const Vec3& w, bool cullsBacks) const {
    const Shape& shape = *hit.shape;
    if (!shape.mayHide) return true;
    if (shape.substance != nullptr) {
        if (!solids_.resolve(hit)) return false;
        if (!solids_.mayTouchWall(hit)) return true;
    } else {
        if (shape.sides == Surface::Sides::Outline && !cullsBacks) return false;
        if (!isCulled(hit, w)) return true;
        if (cullsBacks) return false;
    }
    thread_local std::vector<embree::RayHit> hits;
    thread_local std::vector<Point> nearby;
    pointsNear(all_, hit, w, hits, nearby);
    // A liquid wets its cup: where they coincide, a ray meets the cup.
    return std::ranges::none_of(nearby, [&](const Point& other) {
        return shape.substance != nullptr ? other.shape->isWall() && coincide(hit, other)
                                          : areTwins(hit, other);
    });
}

[[gnu::noinline]] double Geometry::skipHidden(const embree::Bvh& bvh, const embree::Ray& ray,
                                              embree::RayHit known, const Point& from,
                                              const Vec3& w, double distance, Point& hit,
                                              bool& onEdge) const {
    const bool cullsBacks = from.cullsBacks();
    if (shows(hit, w, cullsBacks)) return distance;

    const auto tryHit = [&](const embree::RayHit& found) {
        onEdge = false;
        distance = hitFound(found, from, w, hit, onEdge);
        const bool selfHit = from.onSurface() && hit.primitive == from.primitive &&
                             hit.instance == from.instance && !hit.shape->isAnalytic() &&
                             !from.shape->isAnalytic();
        return !selfHit && shows(hit, w, cullsBacks);
    };
    const auto same = [](const embree::RayHit& a, const embree::RayHit& b) {
        return a.primitive == b.primitive && a.geometry == b.geometry &&
               a.instances[0] == b.instances[0];
    };
    // A ray that restarted behind the hidden hit could miss one at the same distance. So all hits
    // in a window around it are tried first.
    constexpr float kWindow = 0x1p-18F;
    thread_local std::vector<embree::RayHit> hits;
    float t = known.ray.tFar;
    for (;;) {
        embree::Ray window = ray;
        window.origin[3] = t * (1 - kWindow);
        window.tFar = std::min(ray.tFar, t * (1 + kWindow) + std::numeric_limits<float>::min());
        bvh.intersectAll(window, hits);
        std::ranges::stable_sort(hits, {}, [](const embree::RayHit& h) { return h.ray.tFar; });
        for (const embree::RayHit& found : hits) {
            if (!same(found, known) && tryHit(found)) return distance;
        }
        if (!(window.tFar < ray.tFar)) break;
        known.ray = ray;
        known.ray.origin[3] = t * (1 + kWindow / 2) + std::numeric_limits<float>::min();
        known.geometry = known.instances[0] = embree::kNone;
        bvh.intersect(known);
        if (known.geometry == embree::kNone) break;
        if (tryHit(known)) return distance;
        t = std::max(known.ray.tFar, known.ray.origin[3]);
    }
    onEdge = false;
    return std::numeric_limits<double>::infinity();
}

[[gnu::noinline]] void Geometry::dropHiddenLayers(const Point& point, const Vec3& w,
                                                  bool cullsBacks,
                                                  std::vector<Point>& nearby) const {
    size_t kept = 0;
    for (Point& layer : nearby) {
        if (!areTwins(point, layer) && shows(layer, w, cullsBacks)) nearby[kept++] = layer;
    }
    nearby.resize(kept);
}

/// For a point that was sampled on an emitting solid.
[[gnu::noinline]] void Geometry::dimIfHidden(Point& point) const {
    if (!shows(point, -point.normal, false)) point.shape = &solids_.dark(*point.shape);
}

[[gnu::noinline]] bool Geometry::blockedByShown(bool occluded, const Point& from, const Point& to,
                                                const Vec3& w) const {
    const bool cullsBacks = from.cullsBacks();
    if (cullsBacks && isCulled(to, w)) return true;
    if (!occluded) return false;
    // A segment that crosses only hidden surfaces of solids lies within a solid.
    const bool mayPass = cullsBacks || anyOutline_ || solids_.mayHold(from.p);
    return !mayPass || meetsShown(shadowRay(from, to, w), cullsBacks);
}

[[gnu::noinline]] void Geometry::occludedByShown(embree::RayPacket& packet, size_t count) const {
    std::array<float, embree::RayPacket::kMostRays> ends{};
    std::copy_n(packet[embree::Far], count, ends.begin());
    all_.occluded(packet, count);
    for (size_t i = 0; i < count; ++i) {
        if (!(packet[embree::Far][i] < 0)) continue;
        const auto vector = [&](size_t field) {
            return Float4{packet[field][i], packet[field + 1][i], packet[field + 2][i], 0};
        };
        const embree::Ray ray{
            vector(embree::Origin), vector(embree::Direction), ends[i], ~0U, 0, 0};
        const bool mayPass =
            anyOutline_ || solids_.mayHold({ray.origin[0], ray.origin[1], ray.origin[2]});
        if (mayPass && !meetsShown(ray, false)) packet[embree::Far][i] = ends[i];
    }
}

} // namespace rjmlt
