// Which paths `PathReuse` shares among pixels. The path tracer's share of the light is the same
// either way, but a shared path has a higher threshold.
#pragma once

#include <limits>

#include "hybrid/reuse/reuse_plan.h"
#include "scene/lights.h"

namespace rjmlt {

/// The `neighbours` of `reuseGain` where they are not counted: for the sky, and behind mirrors.
inline constexpr double kEndlessNeighbours = std::numeric_limits<double>::infinity();

inline bool hasWideLobe(const Point& point) {
    return point.material != nullptr && point.material->traits().hasWideLobe();
}
/// Or isotropic.
inline bool isLambertian(const Point& point) {
    return point.material->traits().similarWithin == Traits::kLambertian;
}
/// Whether a point can be given light. Its shadow rays would miss the layers that may cover a
/// see-through one.
inline bool canReceive(const Point& point) {
    return hasWideLobe(point) && !(point.onSurface() && point.shape->seeThrough);
}
/// Whether such a point, with this index from the lens, can be given the sky's light. No photon
/// makes those paths, so they are all the path tracer's.
inline bool canReceiveSky(const Point& point, int index) { return index == 1 || isLambertian(point); }
/// Whether the light that leaves a point can be shared.
inline bool canBeShared(const Point& point) {
    return canReceive(point) &&
           point.material->traits().similarWithin >= tuning::kNarrowestSharedLobe;
}
inline Reuse reuseAt(const Point& y) {
    return y.material->traits().similarWithin < Traits::kNearlyDiffuse ? Reuse::Glossy
                                                                       : Reuse::Diffuse;
}

/// The index of the vertex that would be given a path's light.
template <class AnyPath> int receiverOf(const AnyPath& path) {
    int x = 1;
    while (x + 1 < path.length() && !hasWideLobe(path.point(x))) ++x;
    return x;
}

template <class AnyPath> Reuse reuseOf(const Lights& lights, const AnyPath& path) {
    const int x = receiverOf(path);
    if (!canReceive(path.point(x)) || path.specular(x) || path.crossings(x) > 0) return Reuse::None;
    const Point& y = path.point(x + 1);
    if (x + 1 == path.length()) {
        const bool sky = y.kind == Point::Kind::Distant && lights.canBeHit(y);
        return sky && canReceiveSky(path.point(x), x) ? Reuse::Sky : Reuse::None;
    }
    return !path.specular(x + 1) && canBeShared(y) ? reuseAt(y) : Reuse::None;
}

} // namespace rjmlt
