#include "hybrid/caustics/merge_kernel.h"

#include "sampling/warps.h"

namespace rjmlt {
namespace {

/// False on a mirror, and in the holes of a cut-out.
bool canHoldPhotons(const Point& point) {
    return point.connectable() &&
           !(point.shape->seeThrough && point.material->passing(point.texture, 1).mean() >= 1);
}

} // namespace

double MergeKernel::weight(const Photon& photon, Rng& rng) {
    if (centre_->onSurface()) {
        up_ = (dot(centre_->normal, photon.back()) > 0) != photon.underFace() ? centre_->normal
                                                                              : -centre_->normal;
    }
    return holds(photon) ? trialsUntil([&] { return trial(rng); }) : 0;
}

bool MergeKernel::holds(const Photon& photon) {
    const Vec3 p = photon.point();
    if (centre_->onSurface()) {
        const double height = dot(up_, p - centre_->p);
        const bool found = std::abs(height) <= centre_->offset ||
                           (project(p - up_ * height) && length(hit_.p - p) <= 4 * centre_->offset);
        if (!found) return false;
    }
    return inSight(p, photon.normal());
}

bool MergeKernel::trial(Rng& rng) {
    const Point& centre = *centre_;
    if (!centre.onSurface()) {
        const Vec3 p =
            centre.p + UniformCone{}.sample(rng.uniform2()) * (radius_ * std::cbrt(rng.uniform()));
        return !centre.medium->sigmaSAt(p).isBlack() && inSight(p, {});
    }
    const Vec2 u = UniformDisk::sample(rng.uniform2());
    const Vec3 step = Frame::around(up_).toWorld({u.x, u.y, 0}) * radius_;
    if (layer_ == 0 && isOnOwnTriangle(step)) return inSight(centre.p + step, up_);
    return project(centre.p + step) && length(hit_.p - centre.p) <= radius_ &&
           isSimilar(hit_.normal) && canHoldPhotons(hit_) && inSight(hit_.p, hit_.normal);
}

/// Saves the ray of most trials on a wall or a floor.
bool MergeKernel::isOnOwnTriangle(const Vec3& step) const {
    const Point& centre = *centre_;
    if (centre.instance != nullptr || centre.shape->isAnalytic()) return false;
    const Facet facet = geometry_->facetOf(centre.primitive);
    const Vec2 b{centre.barycentrics.x + dot(step, facet.toU),
                 centre.barycentrics.y + dot(step, facet.toV)};
    return b.x >= 0 && b.y >= 0 && b.x + b.y <= 1;
}

/// Opaque surfaces and see-through ones hold different photons, so each ignores the other kind.
double MergeKernel::cast(const Vec3& origin, const Vec3& w, Point& hit) {
    ++rays_;
    from_.p = origin;
    if (layer_ == 0) return geometry_->intersectOpaque(from_, w, hit);
    to_.p = origin + w * (radius_ + 2 * centre_->offset);
    return geometry_->intersectSeeThrough(from_, to_, w, hit);
}

bool MergeKernel::project(const Vec3& foot) {
    const double lift = 2 * centre_->offset;
    const Vec3 origin = foot + up_ * lift;
    double distance = std::abs(cast(origin, -up_, hit_) - lift);
    if (distance > lift) {
        const double above = cast(origin, up_, other_) + lift;
        if (above < distance) hit_ = other_;
        distance = std::min(distance, above);
    }
    if (!(distance <= radius_)) return false;
    if (Photon::layerOf(hit_) == layer_) return true;
    // The ray finds only one of the see-through surfaces that coincide there.
    stack_.find(*geometry_, hit_, -up_);
    const auto own = std::ranges::find(stack_.layers(), layer_,
                                       [](const Point* p) { return Photon::layerOf(*p); });
    if (own == stack_.layers().end()) return false;
    hit_ = **own;
    return true;
}

bool MergeKernel::inSight(const Vec3& p, const Vec3& normal) {
    const Point& centre = *centre_;
    const Vec3 step = p - centre.p;
    const double distance = length(step);
    if (!(distance > 4 * centre.offset)) return true;
    Vec3 lift;
    if (centre.onSurface()) {
        // Two facets that meet at the angle a rise by up to a / 4 of a chord across them.
        const double bend = safeSqrt(1 - square(dot(centre.normal, normal)));
        lift = up_ * (2 * centre.offset + bend / 4 * distance);
    }
    from_.p = centre.p + lift;
    to_.p = p + lift;
    const Vec3 w = step * (1 / distance);
    ++rays_;
    if (geometry_->blocked(from_, to_, w)) return false;
    if (centre.onSurface() || !geometry_->anySeeThrough()) return true;
    ++rays_;
    return std::isinf(geometry_->intersectSeeThrough(from_, to_, w, other_));
}

} // namespace rjmlt
