// The mutations of `rjmlt+`. Most move one subpath and keep the other, which saves its rays. All
// are symmetric in the random numbers, so the acceptance probability is the ratio of the targets.
#include "mcmc/mutation.h"
#include "selective/state.h"

namespace rjmlt {
namespace {

/// The probabilities that a partial step draws new numbers instead of shifting the old ones. A
/// single camera ray is likely to find another point that the light subpath lights, and a longer
/// walk is not.
constexpr double kRedrawOneRay = 0.5, kRedrawLonger = 0.1, kRedrawLightEnd = 0.3;
constexpr double kSmallestShift = 1.0 / 256, kShiftOctaves = 5;

/// Moves a block's direction, or its place on the film, within a square of random size.
void shift(Block& block, Rng& rng) {
    const double radius = kSmallestShift * std::exp2(kShiftOctaves * rng.uniform());
    for (const int slot : {Block::U, Block::V}) {
        const double u = block[slot] + radius * (2 * rng.uniform() - 1);
        block[slot] = unitInterval(u - std::floor(u));
    }
}

/// The last block of a light subpath that samples a direction: later ones follow specular bounces.
int lastSampledDirection(const Subpath& light, int size) {
    int block = size - 1;
    while (block > 1 && light[block - 1].specular) --block;
    return block;
}

constexpr auto kNoBlocks = [](size_t, Block&) {};

} // namespace

[[gnu::flatten]] Move SelectiveState::propose(bool, Rng& rng) {
    if (rng.uniform() < options_.jump) jump(rng, jumps_);
    if (rng.uniform() >= options_.partial) return moveAll(rng);
    return current().connection.technique.camera > 1 ? moveCameraSide(rng) : moveLightEnd(rng);
}

inline Move SelectiveState::moveAll(Rng& rng) {
    const bool whole = walker_.readsWholeBlocks();
    evaluate(
        current().connection.technique, {0, fixedLens()},
        [&](size_t i, Block& block) { perturb(numbers_.camera[i], block, rng, whole); },
        [&](size_t i, Block& block) { perturb(numbers_.light[i], block, rng, whole); });
    return Move::Small;
}

/// The lens perturbation, or a new camera subpath.
inline Move SelectiveState::moveCameraSide(Rng& rng) {
    const Technique technique = current().connection.technique;
    const bool whole = walker_.readsWholeBlocks();
    const auto sameLight = [&](size_t i, Block& block) { block = numbers_.light[i]; };
    if (rng.uniform() < (technique.camera == 2 ? kRedrawOneRay : kRedrawLonger)) {
        const auto fresh = [&](size_t, Block& block) { block.draw(rng, whole); };
        evaluate(technique, {technique.light, fixedLens()}, fresh, sameLight);
        return Move::Large;
    }
    const auto shifted = [&](size_t i, Block& block) {
        block = numbers_.camera[i];
        if (i == 1) shift(block, rng);
    };
    evaluate(technique, {technique.light, 1}, shifted, sameLight);
    return Move::Small;
}

/// The caustic perturbation, or a new end to the light subpath.
inline Move SelectiveState::moveLightEnd(Rng& rng) {
    const Technique technique = current().connection.technique;
    const int moved = lastSampledDirection(light_.current(), technique.light);
    const bool redraw = rng.uniform() < kRedrawLightEnd;
    evaluate(technique, {moved, 1}, kNoBlocks, [&](size_t i, Block& block) {
        block = numbers_.light[i];
        if (redraw) {
            block.draw(rng, walker_.readsWholeBlocks());
        } else if (std::cmp_equal(i, moved)) {
            shift(block, rng);
        }
    });
    // The reverse move must change the same blocks, or the proposal would not be symmetric.
    if (proposal().importance > 0 &&
        lastSampledDirection(light_.proposal(), technique.light) != moved) {
        samples_[1 - current_].importance = 0;
    }
    return redraw ? Move::Large : Move::Small;
}

} // namespace rjmlt
