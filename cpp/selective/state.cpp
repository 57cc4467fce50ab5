#include "selective/state.h"

namespace rjmlt {
namespace {

bool isUsable(double importance) { return importance > 0 && std::isfinite(importance); }

} // namespace

void SelectiveState::weigh(Sample& sample) const {
    const Connection& connection = sample.connection;
    const Subpath& light = light_.proposal();
    Path& path = sample.path;
    path.set(camera_.proposal(), light, connection);
    const double source = connection.technique.light > 0
                              ? light[0].throughput.mean() * light[0].pdf
                              : walker_.lights().source(path.point(path.length())).color.mean();
    const Rgb value = connection.weighted();
    const double level = split_->guide.level(connection.film);
    const double relative = importanceOf(value, connection.film, *raster_) / level;
    sample.importance = relative * split_->excess(path, value.mean(), source, level) *
                        tilt_.gain(path, connection.technique);
    sample.color = value * (1 / value.mean());
    sample.deposit = value.mean() / (relative * split_->unit);
}

void SelectiveState::retrace(Technique technique, Technique keep) {
    evaluate(
        technique, keep, [&](size_t i, Block& block) { block = numbers_.camera[i]; },
        [&](size_t i, Block& block) { block = numbers_.light[i]; });
}

bool SelectiveState::start(const Stray& stray, uint64_t seed, Rng& rng) {
    stray.recall(*raster_, seed, walker_.readsWholeBlocks(), numbers_);
    retrace(stray.technique, {0, 0});
    if (!isUsable(proposal().importance)) return false;
    accept(rng);
    // A stray's path follows the target, but its technique is whichever found it.
    jump(rng, jumps_);
    return true;
}

void SelectiveState::jump(Rng& rng, ChainStats& tally) {
    const Path& path = current().path;
    const Technique from = current().connection.technique, to = tilt_.pick(path, rng.uniform());
    if (to.light == from.light || to.camera == 0) return;
    bool inverted = path.invert(walker_.view(), from, to, rng, numbers_);
    if (inverted) {
        // The next steps build on the subpath that grew, so its new vertices are walked.
        retrace(to, from);
        inverted = isUsable(proposal().importance) && path.matches(proposal().path);
    }
    if (inverted) accept(rng);
    tally.count(Move::Technique, inverted);
}

void SelectiveState::accept(Rng&) {
    current_ = 1 - current_;
    camera_.accept(numbers_.camera);
    light_.accept(numbers_.light);
}

} // namespace rjmlt
