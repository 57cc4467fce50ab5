#include "hybrid/caustics/merger.h"

namespace rjmlt {
namespace {

/// A photon on a surface is merged only if its normal is within 60 degrees of the camera vertex's,
/// and if it lies no further off the tangent plane than a sphere with such normals would put it.
constexpr double kLeastNormalCosine = 0.5, kLargestSlope = 0.5;

Vec3 positionOf(const Photon& photon) {
    return {photon.position()[0], photon.position()[1], photon.position()[2]};
}

} // namespace

/// The BSDF or phase function times the photon's power. `wi` is `vertex.back` in the shading frame.
inline Rgb Merger::contribution(const Vertex& vertex, const Vec3& wi, const Photon& photon,
                                double radius) {
    const Point& point = vertex.point;
    const Vec3 w = photon.back();
    if (point.onSurface() &&
        (!vertex.canLeave(w) || std::abs(dot(point.normal, photon.normal())) < kLeastNormalCosine ||
         std::abs(dot(point.normal, positionOf(photon) - point.p)) > kLargestSlope * radius)) {
        return {};
    }
    const Query query{wi, point.frame.toLocal(w), false, Transport::Radiance};
    // The density of photons holds the geometric cosine already, and the BSDF's value holds the
    // shading one. Their ratio is the correction for shading normals (Veach 1997, section 5.3).
    const double cosine = point.cosine(w);
    if (cosine == 0) return {};
    return point.material->evaluate(point.texture, query).value * photon.power() * (1 / cosine);
}

/// Whether a wall stands between a camera vertex and a photon, such as one on the floor that they
/// both lie on. The ray is lifted enough to clear a curved surface.
bool Merger::separated(const Vertex& vertex, const Photon& photon) {
    const Point& point = vertex.point;
    const Vec3 step = positionOf(photon) - point.p;
    const double distance = length(step);
    if (!(distance > 4 * point.offset)) return false;
    const Vec3 start = point.offsetOrigin(photon.back(), 2 * point.offset + 0.05 * distance);
    Vec3 end = start + step;
    if (point.onSurface()) {
        // On a curved surface, the photon's own normal clears it sooner.
        const double bend = safeSqrt(1 - square(dot(point.normal, photon.normal())));
        const Vec3 up = normalize(start - point.p) * (0.15 * bend * distance);
        from_.p = start + up;
        end = end + up;
    } else {
        from_.p = start;
    }
    to_.p = end;
    ++rays_;
    return view_->scene->geometry.blocked(from_, to_, step * (1 / distance));
}

Merger::Estimate Merger::merge(const Subpath& camera, Rng& rng) {
    const Vertex& vertex = camera.last();
    const Point& point = vertex.point;
    double distance = view_->camera.footprintDistance(camera[0].point, camera[1].point.p);
    for (int i = 2; i < camera.size(); ++i) {
        distance += length(camera[i].point.p - camera[i - 1].point.p);
    }
    // Photons' positions have single precision, which sets a least radius.
    const double radius =
        std::max(distance * (point.onSurface() ? pass_->radii.surface : pass_->radii.medium),
                 0x1p-19 * maxAbs(point.p));
    (point.onSurface() ? pass_->onSurfaces : pass_->inMedia).query(point.p, radius, found_);
    if (found_.empty()) return {};

    const double kernel = kPi * square(radius) * (point.onSurface() ? 1 : radius * 4 / 3);
    const Rgb scale = vertex.throughput * (1 / (kernel * static_cast<double>(pass_->paths)));
    const Vec3 wi = point.frame.toLocal(vertex.back);
    Estimate estimate;
    double total = 0;
    for (const Photon* photon : found_) {
        const int pathLength = camera.size() - 1 + photon->length();
        if (vertex.depth + photon->depth() > view_->maxDepth || pathLength < view_->minLength) {
            continue;
        }
        const Rgb value = contribution(vertex, wi, *photon, radius) * scale;
        const double mean = value.mean();
        if (mean == 0) continue;
        if (estimate.photon == nullptr || firstByShare(mean, total, rng)) {
            estimate.photon = photon;
            estimate.length = pathLength;
        }
        total += mean;
        estimate.value += value;
        estimate.squares += square(mean);
    }
    // One ray, to the photon that was drawn, is an unbiased estimate of the visibility of them all.
    if (estimate.photon == nullptr || separated(vertex, *estimate.photon)) return {};
    return estimate;
}

} // namespace rjmlt
