#include "hybrid/caustics/merger.h"

#include "hybrid/weights.h"

namespace rjmlt {

double Merger::radiusAt(const Subpath& camera) const {
    const Point& point = camera.last().point;
    double distance = view_->camera.footprintDistance(camera[0].point, camera[1].point.p);
    for (int i = 2; i < camera.size(); ++i) {
        distance += length(camera[i].point.p - camera[i - 1].point.p);
    }
    // Photons' positions have single precision, which sets a least radius.
    return std::max(distance * (point.onSurface() ? pass_->radii.surface : pass_->radii.medium),
                    2 * kRayOffset * maxAbs(point.p));
}

Merger::Estimate Merger::merge(const Subpath& camera, double rate, Rng& rng) {
    const Vertex& vertex = camera.last();
    const Point& point = vertex.point;
    const double radius = radiusAt(camera);
    (point.onSurface() ? pass_->onSurfaces : pass_->inMedia).query(point.p, radius, found_);
    if (found_.empty()) return {};

    kernel_.place(point, radius);
    const double size = kPi * square(radius) * (point.onSurface() ? 1 : radius * 4 / 3);
    const Rgb scale = vertex.throughput * (1 / (size * static_cast<double>(pass_->paths)));
    const double own = densities_->mergesAt(point, camera.size() - 1);
    const Vec3 wi = point.frame.toLocal(vertex.back);
    Estimate estimate;
    double total = 0;
    for (const Photon* photon : found_) {
        const int pathLength = camera.size() - 1 + photon->length();
        if (vertex.depth + photon->depth() > view_->maxDepth || pathLength < view_->minLength ||
            !kernel_.mayHold(*photon)) {
            continue;
        }
        const Vec3 w = photon->back();
        const double cosine = point.cosine(w);
        if (cosine == 0 || !vertex.canLeave(w)) continue;
        const Response response = point.material->evaluate(
            point.texture, {wi, point.frame.toLocal(w), false, Transport::Radiance});
        if (response.value.isBlack()) continue;
        const Densities densities = densities_->ofMerge(camera, photon->sums(), response, rate);
        // The density of photons holds the geometric cosine already, and the BSDF's value holds the
        // shading one. Their ratio is the correction for shading normals (Veach 1997, section 5.3).
        const Rgb whole = response.value * photon->power() * scale * (1 / cosine);
        const double balanced = own * densities.unconnectable /
                                (densities.traced + densities.photons + densities.merged);
        estimate.balancedSquares += square(whole.mean() * balanced);
        const Rgb value = whole * mergeShare(densities, own);
        const double mean = value.mean();
        if (mean == 0) continue;
        if (estimate.photon == nullptr || firstByShare(mean, total, rng)) {
            estimate.photon = photon;
            estimate.length = pathLength;
        }
        total += mean;
        estimate.value += value;
    }
    if (estimate.photon == nullptr) return estimate;
    // The weight of the photon that was drawn is an unbiased estimate of their mean weight.
    const double weight = kernel_.weight(*estimate.photon, rng);
    if (weight == 0) return {};
    estimate.value *= weight;
    estimate.balancedSquares *= square(weight);
    return estimate;
}

} // namespace rjmlt
