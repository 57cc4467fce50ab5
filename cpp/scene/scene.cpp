#include "scene/scene.h"

#include <algorithm>
#include <optional>
#include <vector>

namespace rjmlt {
namespace {

/// Whether the camera sees a point through nothing that could change the medium.
bool sharesCameraMedium(const Scene& scene, const Point& point) {
    Point camera, crossing;
    camera.place(Point::Kind::Camera, scene.lens.position, nullptr);
    const Vec3 w = point.kind == Point::Kind::Distant ? point.p : normalize(point.p - camera.p);
    return isFinite(w) && !scene.geometry.blocked(camera, point, w) &&
           std::isinf(scene.geometry.intersectSeeThrough(camera, point, w, crossing));
}

/// Wanders from a light until it meets a surface that names the medium on its side, or comes in
/// sight of the camera.
std::optional<const Medium*> wander(const Scene& scene, int light, Rng& rng) {
    Point at, next;
    scene.lights.samplePoint(light, freshNumbers(rng), at);
    if (at.onSurface() && at.shape->switchesMedium()) return at.shape->exterior;
    if (!at.onSurface() && sharesCameraMedium(scene, at)) return scene.lens.medium;
    Vec3 origin;
    Vec3 w = scene.lights.sampleRay(at, rng.uniform2(), origin);
    at.p = origin;
    constexpr int kBounces = 16;
    for (int i = 0; i < kBounces && std::isfinite(scene.geometry.intersect(at, w, next)); ++i) {
        at = next;
        if (at.shape->switchesMedium()) return at.mediumToward(-w);
        const Vec3 back = dot(at.normal, w) < 0 ? at.normal : -at.normal;
        if (dot(back, scene.lens.position - at.p) > 0 && sharesCameraMedium(scene, at)) {
            return scene.lens.medium;
        }
        const bool passes = (at.shape->seeThrough || at.shape->transmits) && rng.uniform() < 0.5;
        if (!passes) w = Frame::around(back).toWorld(CosineHemisphere::sample(rng.uniform2()));
    }
    return {};
}

/// The medium on which most walks from a light agree.
const Medium* mediumAround(const Scene& scene, int light) {
    constexpr int kAttempts = 256, kVotes = 64;
    Rng rng(streamSeed(light));
    std::vector<const Medium*> votes;
    for (int i = 0; i < kAttempts && votes.size() < kVotes; ++i) {
        if (const auto medium = wander(scene, light, rng)) votes.push_back(*medium);
    }
    Point point;
    scene.lights.samplePoint(light, {}, point);
    const bool distant = point.kind == Point::Kind::Distant;
    if (votes.empty()) return distant ? nullptr : scene.lens.medium;

    const auto support = [&](const Medium* medium) { return std::ranges::count(votes, medium); };
    const Medium* medium = std::ranges::max(votes, {}, support);
    // A few outliers are normal: scenes leave gaps around their media.
    require(!point.onSurface() || 10 * support(medium) >= 9 * std::ssize(votes),
            "an emitting shape lies in more than one medium: split it, or set its exterior");
    require(!distant || medium == nullptr || maxAbs(medium->sigmaT) == 0,
            "a distant light lies behind an endless medium, which no light can cross: enclose the "
            "medium in a shape");
    return medium;
}

} // namespace

void Scene::commit(int threads, const embree::Cancelled& cancelled) {
    geometry.commit(threads, cancelled);
    for (Shape& shape : geometry.shapes()) {
        if (shape.emission != nullptr) shape.light = lights.add(AreaLight(geometry, shape));
    }
    lights.commit(geometry.bounds());
    directLights = DirectLightSampler(geometry, lights);
    if (media.empty()) return;
    for (int light = 0; light < lights.count(); ++light) {
        lights.setMedium(light, mediumAround(*this, light));
    }
}

} // namespace rjmlt
