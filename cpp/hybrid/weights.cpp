#include "hybrid/weights.h"

namespace rjmlt {

Weights::Weights(const RoundPlan& plan, Vec2 film)
    : plan_(&plan), cell_(plan.allocation.grid().cellAt(film)), rates_(plan.rates(cell_)),
      brightness_(plan.brightness.at(film)),
      limit_(plan.chains.threshold(plan.tiles.cellAt(film), rates_.traced) * brightness_),
      bidirectional_(plan.bidirectionalRate) {}

double Weights::limit(double gain, bool direct) const {
    if (!direct || plan_->chains.fixed) return limit_ * gain;
    const auto samples = static_cast<double>(plan_->allocation.before(cell_));
    return (limit_ * gain + plan_->chains.directOffset * brightness_) *
           std::sqrt(std::max(samples / tuning::kDirectThreshold, 1.0));
}

Shares Weights::shares(const Lights& lights, const Subpath& camera, bool shared,
                       const Densities& densities, double value) const {
    const PathToPhoton path{&camera};
    double ceiling = shared ? tuning::kNarrowReuseGain : 1;
    if (receiverOf(path) + 1 < path.length()) ceiling = reuseCeiling(lights, path);
    return shares(densities, value, limit(gainOf(path, ceiling), false));
}

Densities densitiesOf(const PathDensities& photons, const Lights& lights, const Path& path,
                      const Subpath& camera, const Subpath& light, const Connection& connection,
                      PixelRates rates) {
    if (PathDensities::hasPhotons(camera, light, connection)) {
        return photons.of(camera, light, connection, rates);
    }
    const double emitted = connection.technique.light > 0
                               ? light[0].throughput.mean() * light[0].pdf
                               : lights.source(path.point(path.length())).color.mean();
    return {.traced = (path.weights()[0] + path.weights()[1]) / connection.weight(),
            .leastWeight = leastWeight(path, emitted)};
}

} // namespace rjmlt
