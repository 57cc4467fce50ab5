#include "hybrid/caustics/merger.h"

#include "hybrid/weights.h"

namespace rjmlt {

double Merger::radiusAt(const Subpath& camera, int shared) const {
    const int first = std::max(shared, 1);
    const Point& point = camera.last().point;
    double distance = view_->camera.footprintDistance(camera[0].point, camera[first].point.p);
    for (int i = first + 1; i < camera.size(); ++i) {
        distance += length(camera[i].point.p - camera[i - 1].point.p);
    }
    // After a wide bounce the pixel's footprint is gone, however narrow the view is.
    bool spread = shared > 0;
    for (int i = 1; i + 1 < camera.size() && !spread; ++i) {
        spread = narrowness(camera[i].reversePdf, camera[i].specular) == 0;
    }
    if (spread) distance *= densities_->counts().connectionRadius;
    // Photons' positions have single precision, which sets a least radius.
    return std::max(radii_.at(point, distance), 2 * kRayOffset * maxAbs(point.p));
}

Merger::Estimate Merger::merge(const Subpath& camera, int shared, PixelRates rates, Rng& rng) {
    const Vertex& vertex = camera.last();
    const Point& point = vertex.point;
    const double radius = radiusAt(camera, shared);
    (point.onSurface() ? pass_->onSurfaces : pass_->inMedia).query(point.p, radius, found_);
    if (found_.empty()) return {};

    kernel_.place(point, radius);
    const double size = PathDensities::kernelSize(radius, point.onSurface());
    const Rgb scale = vertex.throughput * (1 / (size * static_cast<double>(pass_->paths)));
    Estimate estimate;
    double total = 0;
    for (const Photon* photon : found_) {
        const int pathLength = camera.size() - 1 + photon->length();
        if (vertex.depth + photon->depth() > view_->maxDepth || pathLength < view_->minLength ||
            !kernel_.mayHold(*photon)) {
            continue;
        }
        const auto [scattering, light] = photon->scatterAt(vertex);
        if (light.isBlack()) continue;
        const Densities densities =
            densities_->of(camera, {photon->sums(), DensitySums::Gather::Merge}, scattering, rates);
        if (!(densities.own > 0)) continue;
        const Rgb whole = light * scale;
        estimate.balancedSquares +=
            square(whole.mean() * densities.own /
                   (densities.traced + densities.lightTraced + densities.merged));
        const Rgb value = whole * mergeShare(densities);
        const double mean = value.mean();
        if (mean == 0) continue;
        if (estimate.photon == nullptr || firstByShare(mean, total, rng)) {
            estimate.photon = photon;
            estimate.length = pathLength;
            estimate.value = value;
            estimate.beyond = shared > 0 && densities.first > shared;
        }
        total += mean;
        estimate.squares += square(mean);
    }
    if (estimate.photon == nullptr) return estimate;
    // The photon that was drawn stands for all, as only it is tested against the kernel.
    const double weight = kernel_.weight(*estimate.photon, rng);
    if (weight == 0) return {};
    estimate.typical = estimate.value * static_cast<double>(found_.size());
    estimate.value *= weight * total / estimate.value.mean();
    estimate.squares *= square(weight);
    estimate.balancedSquares *= square(weight);
    return estimate;
}

} // namespace rjmlt
