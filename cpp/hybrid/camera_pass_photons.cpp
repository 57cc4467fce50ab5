// The part of `CameraPass` that gathers photons.
#include "hybrid/camera_pass.h"

namespace rjmlt {

void CameraPass::connect(const Subpath& camera) {
    const std::optional<Connector::Found> found = connector_.connect(camera, rng_);
    if (!found) return;
    if (reuses_) {
        reuse_.branch(connector_.path(), [&] { addConnection(*found); });
    } else {
        addConnection(*found);
    }
}

void CameraPass::addConnection(const Connector::Found& found) {
    const Subpath& camera = connector_.path();
    const Vertex& vertex = camera.last();
    const Photon& photon = *found.photon;
    const DensitySums sums(photon.sums(), DensitySums::Gather::Connection);
    const Densities densities =
        densities_.of(camera, sums, found.scattering, sample_->weights.rates());
    const Rgb plain = vertex.throughput * found.light, value = plain * found.weight, color = tint();
    const Shares split =
        sample_->weights.shares(walker_.lights(), camera, photon.shared(), densities,
                                (plain * color).mean() * vertex.survival);
    const Rgb kept = value * color * (split.traced * densities.own / densities.traced);
    if (!std::isfinite(kept.mean())) {
        ++out_.nonFinite;
        return;
    }
    const int end = camera.size() - 1;
    const Technique technique{photon.length() + 1, end};
    double useful = kept.mean() * sample_->weight / sample_->weights.brightness();
    if (split.tracedExcess > 0) {
        const double factor =
            sample_->weights.seed(split.tracedExcess * densities.own, densities.seeding(),
                                  photon.bidirectionalDensity(vertex, found.scattering));
        useful += addSeed(technique, value * color * factor, photon.path());
    }
    if (useful > 0) useful_.push_back({useful, photon.path()});

    // Only a wide bounce is connected, and at a glossy y that depends on the sample.
    const int y = sharedVertex(camera);
    if (y == 0 || (y + 1 == end && !isLambertian(camera[y].point))) {
        keep(Estimator::Connections, technique.length(), kept, square(kept.mean()));
        const double variance = square(kept.mean() * sample_->weight);
        sample_->cell->caustics.add(
            {.gathering = variance * found.concentration, .connections = variance});
        return;
    }
    // The block that shares it is chosen for the light of all the photons that it stands for.
    const double density = connector_.sampleDensity(photon);
    reuse_.add({{value, plain * (vertex.survival / density)},
                kept,
                technique.length(),
                y < end ? -camera[y + 1].back : photon.back(),
                -1,
                Estimator::Connections,
                found.concentration},
               {densities_.upTo(y, camera, sums, found.scattering),
                y < end ? camera[y + 1].pdf : found.scattering.pdf, density});
}

void CameraPass::merge(const Subpath& camera) {
    const int y = sharedVertex(camera);
    const Merger::Estimate estimate = merger_.merge(camera, y, sample_->weights.rates(), rng_);
    if (estimate.balancedSquares == 0) return;
    const Rgb color = tint();
    if (!std::isfinite(estimate.value.mean() + estimate.balancedSquares)) {
        ++out_.nonFinite;
        return;
    }
    const Rgb light = estimate.value * color;
    if (estimate.photon != nullptr) {
        useful_.push_back({light.mean() * sample_->weight / sample_->weights.brightness(),
                           estimate.photon->path()});
    }
    if (estimate.beyond) {
        reuse_.add({{estimate.value, estimate.typical * camera.last().survival},
                    light,
                    estimate.length,
                    -camera[y + 1].back,
                    -1,
                    Estimator::Merging,
                    estimate.balancedSquares / square(estimate.value.mean())});
        return;
    }
    // Where a pixel's samples all land on one spot, each photon there is merged by several of them,
    // which multiplies its variance.
    double factor = square(color.mean());
    if (camera.last().point.onSurface()) {
        const double area = kPi * square(plan_->caustics.radii.surface); // In pixels.
        factor *= 1 + plan_->spp() / sample_->weight * area / std::sqrt(1 + square(area));
    }
    sample_->cell->caustics.gathering +=
        estimate.balancedSquares * square(sample_->weight) * factor;
    keep(Estimator::Merging, estimate.length, light, estimate.squares * factor);
}

} // namespace rjmlt
