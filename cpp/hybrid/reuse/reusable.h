// Which paths `PathReuse` shares among pixels. The path tracer's share of the light is the same
// either way, but a shared path has a higher threshold.
#pragma once

#include <limits>

#include "hybrid/tuning.h"
#include "paths/subpath.h"

namespace rjmlt {

/// The `neighbours` of `reuseGain` where they are not counted: for the sky, behind mirrors and in
/// media.
inline constexpr double kEndlessNeighbours = std::numeric_limits<double>::infinity();

inline bool hasWideLobe(const Point& point) {
    return point.material != nullptr && point.material->traits().hasWideLobe();
}
/// Or isotropic.
inline bool isLambertian(const Point& point) {
    return point.material->similarWithin() == Material::kLambertian;
}
/// Whether a point can be given light. Its shadow rays would miss the layers that may cover a
/// see-through one.
inline bool canReceive(const Point& point) {
    return hasWideLobe(point) && !(point.onSurface() && point.shape->seeThrough);
}
/// Whether such a point, with this index from the lens, can be given the sky's light. No photon
/// makes those paths, so they are all the path tracer's.
inline bool canReceiveSky(const Point& point, int index) {
    return index == 1 || isLambertian(point);
}
/// Whether the light that leaves a point can be shared.
inline bool canBeShared(const Point& point) {
    return canReceive(point) && point.material->similarWithin() >= tuning::kNarrowestSharedLobe;
}
/// The most that reuse lowers the variance of a path, by its receiver with this index from the
/// lens, and by the vertex that is shared.
inline double ceilingAt(const Point& x, int index) {
    return index == 1 && x.onSurface() ? tuning::kReuseGain : tuning::kNarrowReuseGain;
}
inline double ceilingAt(const Point& y) {
    const bool wide = y.onSurface() && y.material->similarWithin() >= Material::kNearlyDiffuse;
    return wide ? tuning::kReuseGain : tuning::kNarrowReuseGain;
}

/// Whether the gain of a shared path is limited by the neighbours that can reach y from the first
/// vertex.
inline bool countsNeighbours(const Point& first, const Point& y) {
    return first.onSurface() && hasWideLobe(first) && y.onSurface();
}

/// The index of the vertex that would be given a path's light.
template <class AnyPath> int receiverOf(const AnyPath& path) {
    int x = 1;
    while (x + 1 < path.length() && !hasWideLobe(path.point(x))) ++x;
    return x;
}

/// Whether a path's receiver shares the sky.
template <class AnyPath> bool sharesSky(const Lights& lights, const AnyPath& path) {
    const int x = path.length() - 1;
    const Point& light = path.point(x + 1);
    return light.kind == Point::Kind::Distant && receiverOf(path) == x && lights.canBeHit(light) &&
           canReceive(path.point(x)) && canReceiveSky(path.point(x), x) && !path.specular(x) &&
           path.crossings(x) == 0;
}

/// The most that reuse lowers the variance of a path. It is one if the path is not shared.
template <class AnyPath> double reuseCeiling(const Lights& lights, const AnyPath& path) {
    const int x = receiverOf(path);
    double ceiling = 1;
    if (x + 1 == path.length()) {
        if (sharesSky(lights, path)) ceiling = tuning::kReuseGain;
    } else if (canReceive(path.point(x)) && !path.specular(x) && path.crossings(x) == 0 &&
               !path.specular(x + 1) && canBeShared(path.point(x + 1))) {
        ceiling = ceilingAt(path.point(x + 1));
    }
    return std::min(ceiling, ceilingAt(path.point(x), x));
}

/// A camera subpath that ends at a photon, as an `AnyPath` that lacks its light point.
struct PathToPhoton {
    const Subpath* camera;

    [[nodiscard]] int length() const { return camera->size(); }
    [[nodiscard]] const Point& point(int i) const { return (*camera)[i].point; }
    [[nodiscard]] bool specular(int i) const { return i + 1 < length() && (*camera)[i].specular; }
    [[nodiscard]] int crossings(int i) const { return (*camera)[i + 1].passage.crossings; }
    [[nodiscard]] double cameraPdf(int i) const { return (*camera)[i].pdf; }
};

/// A photon's light subpath, as an `AnyPath` whose vertex 1 is the photon.
struct PathFromPhoton {
    const Subpath* light;

    [[nodiscard]] int length() const { return light->size(); }
    [[nodiscard]] const Point& point(int i) const { return (*light)[length() - i].point; }
    [[nodiscard]] bool specular(int i) const { return i > 1 && (*light)[length() - i].specular; }
    [[nodiscard]] int crossings(int i) const { return (*light)[length() - i].passage.crossings; }
};

/// Whether a path through a photon is shared, if it has no receiver before the photon.
inline bool isSharedBeyond(const Lights& lights, const Subpath& photon) {
    return reuseCeiling(lights, PathFromPhoton{&photon}) > 1;
}

} // namespace rjmlt
