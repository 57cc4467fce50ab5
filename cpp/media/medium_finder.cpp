#include "media/medium_finder.h"

#include <algorithm>
#include <vector>

namespace rjmlt {
namespace {

constexpr int kBounces = 16, kWalks = 256;

/// The direction in which a walk goes on: through a surface half of the time if light can pass it,
/// and otherwise diffusely back.
Vec3 onward(const Point& at, const Vec3& w, Rng& rng) {
    if ((at.shape->seeThrough || at.shape->transmits) && rng.uniform() < 0.5) return w;
    const Vec3 back = dot(at.normal, w) < 0 ? at.normal : -at.normal;
    return Frame::around(back).toWorld(CosineHemisphere::sample(rng.uniform2()));
}

/// The most frequent of some media, of which there must be one.
const Medium* majority(const std::vector<const Medium*>& votes) {
    return std::ranges::max(votes, {},
                            [&](const Medium* vote) { return std::ranges::count(votes, vote); });
}

} // namespace

const Medium* MediumFinder::beyond(const Point& point, const Vec3& w, const Medium* medium) {
    stack_.find(*geometry_, point, w);
    return stack_.mediumBeyond(medium);
}

/// The medium that the surfaces at a point name on the side `w`, if they name one.
MediumFinder::Answer MediumFinder::named(const Point& point, const Vec3& w) {
    if (!point.onSurface()) return {};
    const Medium* medium = beyond(point, w, &kMediumVaries);
    return medium == &kMediumVaries ? Answer() : medium;
}

const Medium* MediumFinder::reached(const Point& lens, const Vec3& p) {
    constexpr int kMostSurfaces = 1024;
    const Medium* medium = lens.medium;
    const Vec3 w = normalize(p - lens.p);
    if (!isFinite(w)) return medium;
    Point at = lens, next;
    for (int i = 0; i < kMostSurfaces; ++i) {
        if (!(geometry_->intersectFavoringOpaque(at, w, next) < dot(p - at.p, w))) break;
        at = next;
        medium = beyond(at, w, medium);
        at.offset = stack_.offset();
    }
    return medium;
}

/// The medium in which a camera ray reaches this side of a point, if no opaque surface hides it.
MediumFinder::Answer MediumFinder::seenByCamera(const Point& point, const Vec3& side) {
    const Vec3 w = normalize(lens_->position - point.p);
    if (!isFinite(w) ||
        (point.onSurface() && dot(point.normal, w) * dot(point.normal, side) <= 0)) {
        return {};
    }
    Point camera, at = point, next;
    camera.place(Point::Kind::Camera, lens_->position, nullptr);
    if (geometry_->blocked(point, camera, w)) return {};
    // The boundary nearest to the point is the last that the camera ray crosses.
    for (int i = 0; i < kBounces; ++i) {
        if (std::isinf(geometry_->intersectSeeThrough(at, camera, w, next))) return lens_->medium;
        if (const Answer medium = named(next, -w)) return medium;
        at = next;
    }
    return {};
}

MediumFinder::Answer MediumFinder::walkFrom(Point at, Vec3 w, Rng& rng) {
    Point next;
    for (int i = 0; i < kBounces; ++i) {
        if (std::isinf(geometry_->intersectFavoringOpaque(at, w, next))) return outer_;
        at = next;
        if (const Answer medium = named(at, -w)) return medium;
        if (const Answer medium = seenByCamera(at, -w)) return medium;
        w = onward(at, w, rng);
    }
    return {};
}

const Medium* MediumFinder::at(const Point& point, const Vec3& w) {
    if (const Answer medium = named(point, w)) return *medium;
    if (const Answer medium = seenByCamera(point, w)) return *medium;
    // Scenes leave gaps around their media, so one walk may err: two must agree. The seed is fixed,
    // so that the answer depends on the point and the side alone.
    constexpr int kAttempts = 16;
    Rng rng(0);
    const Frame side = Frame::around(dot(point.normal, w) < 0 ? -point.normal : point.normal);
    Answer last;
    for (int i = 0; i < kAttempts; ++i) {
        const Vec3 start = side.toWorld(CosineHemisphere::sample(rng.uniform2()));
        const Answer medium = walkFrom(point, start, rng);
        if (medium && medium == last) break;
        if (medium) last = medium;
    }
    return last.value_or(lens_->medium);
}

const Medium* MediumFinder::around(const Lights& lights, int light) {
    constexpr size_t kVotes = 64;
    Rng rng(streamSeed(light));
    Point point;
    lights.samplePoint(light, {}, point);
    if (!point.onSurface()) {
        if (const Answer medium = seenByCamera(point, {})) return *medium;
    } else if (point.shape->switchesMedium() ||
               geometry_->mayTouchMediumBoundary(*point.shape, boundaryTestsLeft_)) {
        return &kMediumVaries;
    }

    std::vector<const Medium*> votes;
    for (int i = 0; i < kWalks && votes.size() < kVotes; ++i) {
        lights.samplePoint(light, freshNumbers(rng).u, point);
        Vec3 origin;
        const Vec3 w = lights.sampleRay(point, rng.uniform2(), origin);
        if (const Answer medium = walkFrom(point, w, rng)) votes.push_back(*medium);
    }
    if (votes.empty()) return lens_->medium;
    // A few walks escape through gaps. If more differ, the shape passes through a wall.
    const Medium* medium = majority(votes);
    const bool agreed = 10 * std::ranges::count(votes, medium) >= 9 * std::ssize(votes);
    return agreed || !point.onSurface() ? medium : &kMediumVaries;
}

MediumFinder::Surroundings MediumFinder::surroundings() {
    Rng rng(0);
    std::vector<const Medium*> outermost;
    int arrivals = 0, contradictions = 0;
    Point at, next;
    for (int walk = 0; walk < kWalks; ++walk) {
        // From the camera, every other time into its view, tracking the medium as a subpath does.
        at.place(Point::Kind::Spot, lens_->position, nullptr);
        const Medium* medium = lens_->medium;
        const UniformCone cone =
            walk % 2 == 0 ? UniformCone::ofAngle(lens_->fov / 2) : UniformCone{};
        Vec3 w = lens_->axes.toWorld(cone.sample(rng.uniform2()));
        for (int i = 0; i < kBounces; ++i) {
            if (std::isinf(geometry_->intersectFavoringOpaque(at, w, next))) {
                outermost.push_back(medium);
                break;
            }
            at = next;
            if (const Answer expected = named(at, -w)) {
                ++arrivals;
                if (*expected != medium) ++contradictions;
            }
            w = onward(at, w, rng);
            medium = beyond(at, w, medium);
            at.offset = stack_.offset();
        }

        // From far outside, to the first surface.
        const BoundingSphere& bounds = geometry_->bounds();
        const Vec2 p = UniformDisk::sample(rng.uniform2());
        const Frame beam = Frame::around(UniformCone{}.sample(rng.uniform2()));
        at.place(Point::Kind::Spot, bounds.center + beam.toWorld({p.x, p.y, 1}) * bounds.radius,
                 nullptr);
        if (std::isinf(geometry_->intersectFavoringOpaque(at, -beam.n, next))) continue;
        if (const Answer outside = named(next, beam.n)) outermost.push_back(*outside);
    }
    // Under an open sea, say, there are two outer media. Light comes through the clearer one.
    const auto opacity = [](const Medium* medium) {
        return std::pair(blocksDistantLight(medium),
                         medium != nullptr ? maxAbs(medium->sigmaT) : 0);
    };
    return {outermost.empty() ? nullptr : std::ranges::min(outermost, {}, opacity),
            contradictions >= 4 && 10 * contradictions > arrivals};
}

} // namespace rjmlt
