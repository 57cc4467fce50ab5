#include "hybrid/chains/state.h"

namespace rjmlt {

void HybridState::evaluateTarget(Sample& sample) const {
    const Connection& connection = sample.connection;
    const Subpath& light = light_.proposal();
    const Lights& lights = walker_.lights();
    const Raster& raster = plan_->tiles.raster();
    Path& path = sample.path;
    path.set(camera_.proposal(), light, connection);
    const Rgb value = connection.weighted();
    const Weights weights(*plan_, connection.film);
    const double relative = importanceOf(value, connection.film, raster) / weights.brightness();
    const Densities densities = densitiesOf(densities_, lights, path, camera_.proposal(), light,
                                            connection, weights.rates());
    const Shares shares = weights.shares(lights, path, densities, connection.value.mean());
    sample.importance = relative * shares.chains() * tilt_.gains(path)(connection.technique);
    sample.color = value * (1 / value.mean());
    sample.deposit = stepWeight_ * value.mean() / relative;
}

bool HybridState::retrace(Technique technique, Technique keep) {
    evaluate(
        technique, keep, [&](size_t i, Block& block) { block = numbers_.camera[i]; },
        [&](size_t i, Block& block) { block = numbers_.light[i]; });
    return proposal().importance > 0 && std::isfinite(proposal().importance);
}

bool HybridState::start(const ChainSeed& seed, uint64_t renderSeed, Rng& rng) {
    seed.replay(plan_->tiles.raster(), renderSeed, plan_->photonSeed(renderSeed),
                walker_.readsWholeBlocks(), numbers_);
    if (!retrace(seed.technique, {0, 0})) return false;
    accept(rng);
    // A seed's path is distributed as the target, but its technique is whichever found it.
    jump(rng, jumps_);
    return true;
}

void HybridState::jump(Rng& rng, ChainStats& stats) {
    const Path& path = current().path;
    const Technique from = current().connection.technique;
    const Technique to = path.pick(rng.uniform(), tilt_.gains(path));
    if (to.light == from.light) return;
    // The next steps build on the subpath that grew, so its new vertices are traced, which also
    // verifies the jump. A light point changes its numbers if it leaves direct light sampling.
    const Block lightPoint = numbers_.light[0];
    const Technique keep{view_.samplesDirectly(from) ? 0 : from.light, from.camera};
    const bool accepted = path.invert(view_, from, to, rng, numbers_) && retrace(to, keep) &&
                          path.matches(proposal().path);
    if (accepted) {
        accept(rng);
    } else {
        numbers_.light[0] = lightPoint;
    }
    stats.count(Move::Technique, accepted);
}

void HybridState::accept(Rng&) {
    current_ = 1 - current_;
    camera_.accept(numbers_.camera);
    light_.accept(numbers_.light);
}

} // namespace rjmlt
