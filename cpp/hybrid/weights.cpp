#include "hybrid/weights.h"

namespace rjmlt {

Weights::Weights(const RoundPlan& plan, Vec2 film)
    : plan_(&plan), cell_(plan.allocation.grid().cellAt(film)),
      brightness_(plan.brightness.at(film)), rate_(plan.allocation.rate(cell_)),
      limit_(plan.chains.threshold(plan.tiles.cellAt(film), rate_) * brightness_),
      bidirectional_(plan.bidirectionalRate) {}

double Weights::limit(double gain, bool direct) const {
    if (!direct || plan_->chains.fixed) return limit_ * gain;
    const auto samples = static_cast<double>(plan_->allocation.before(cell_));
    return (limit_ * gain + plan_->chains.directOffset * brightness_) *
           std::sqrt(std::max(samples / tuning::kDirectThreshold, 1.0));
}

Weights::PhotonFactors Weights::ofPhoton(const PathDensities& photons, const Subpath& camera,
                                         const Vertex& photon, const DensitySums& sums,
                                         const Connection& connection, Rgb tint) const {
    const Densities densities = photons.of(camera, photon, sums, connection, rate_);
    const Shares shares = photonShares(
        densities, (connection.value * tint).mean() * camera.last().survival * photon.survival);
    // The roulette by lobe is part of the densities, and not of the photon's weight.
    const double survival = sums.survival();
    return {survival * shares.photons / densities.photons,
            survival * seed(shares.photonExcess, densities.photons, connection.otherTechniques)};
}

Densities densitiesOf(const PathDensities& photons, const Path& path, const Subpath& camera,
                      const Subpath& light, const Connection& connection, double rate) {
    if (photons.hasPhotons(camera, light, connection)) {
        return photons.of(camera, light, connection, rate);
    }
    return {.traced = (path.weights()[0] + path.weights()[1]) / connection.weight()};
}

} // namespace rjmlt
