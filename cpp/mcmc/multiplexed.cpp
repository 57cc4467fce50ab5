#include "mcmc/multiplexed.h"

#include "mcmc/mutation.h"
#include "paths/bidirectional.h"

namespace rjmlt {

template <class Blocks>
void MultiplexedState::evaluate(Sample& sample, Technique technique, Blocks&& blocks) {
    sample.importance = 0;
    if (!sample.trace(walker_, technique, blocks)) return;
    sample.value = sample.connection.weighted();
    sample.importance = importanceOf(sample.value, sample.connection.film, *raster_);
}

MultiplexedState::MultiplexedState(const View& view, const Raster& raster, const Options& options,
                                   const Start& start, Rng& rng)
    : walker_(view), raster_(&raster), options_(options), technique_(start.technique),
      techniqueNumber_((technique_.light + rng.uniform()) / (technique_.length() + 1)),
      numbers_(technique_.length()), proposedNumbers_(technique_.length()) {
    SeededBlocks blocks(start.seed);
    for (Block& block : numbers_.camera) block = blocks.next(Transport::Radiance);
    for (Block& block : numbers_.light) block = blocks.next(Transport::Importance);
    evaluate(samples_[current_], technique_, numbers_);
}

[[gnu::flatten]] Move MultiplexedState::propose(bool large, Rng& rng) {
    proposedLarge_ = large;
    proposedTechnique_ = technique_;
    if (large || options_.techniqueIsNumber) {
        const int length = technique_.length();
        proposedTechniqueNumber_ = large ? rng.uniform() : perturb(techniqueNumber_, rng);
        const int light = static_cast<int>(proposedTechniqueNumber_ * (length + 1));
        proposedTechnique_ = Technique::ofLength(length, std::min(light, length));
    }

    const bool whole = walker_.readsWholeBlocks();
    Sample& proposal = samples_[1 - current_];
    if (large) {
        // Most large steps end early with no contribution, so each block is drawn only when needed.
        evaluate(proposal, proposedTechnique_, [&](const Subpath& path, int i) -> const Block& {
            proposedNumbers_(path, i).draw(rng, whole);
            return proposedNumbers_(path, i);
        });
        return Move::Large;
    }

    // A block that only one of the two techniques reads keeps its value, so the move is symmetric.
    const auto mutate = [&](const std::vector<Block>& from, std::vector<Block>& to, int before,
                            int after) {
        size_t i = 0;
        for (; std::cmp_less(i, std::min(before, after)); ++i) perturb(from[i], to[i], rng, whole);
        for (; std::cmp_less(i, after); ++i) to[i] = from[i];
    };
    mutate(numbers_.camera, proposedNumbers_.camera, technique_.camera, proposedTechnique_.camera);
    mutate(numbers_.light, proposedNumbers_.light, technique_.light, proposedTechnique_.light);
    evaluate(proposal, proposedTechnique_, proposedNumbers_);
    return proposedTechnique_.light == technique_.light ? Move::Small : Move::Technique;
}

void MultiplexedState::accept(Rng& rng) {
    current_ = 1 - current_;
    pathIsCurrent_ = false;
    technique_ = proposedTechnique_;
    techniqueNumber_ = proposedTechniqueNumber_;
    std::swap(numbers_, proposedNumbers_);
    // In RJMLT the blocks that the technique does not read are irrelevant, as a jump overwrites
    // them. MMLT may read them after a change of technique, so it must keep them up to date.
    if (!options_.techniqueIsNumber) return;
    const auto keepUnread = [&](std::vector<Block>& now, const std::vector<Block>& old, int read) {
        for (auto i = static_cast<size_t>(read); i < now.size(); ++i) {
            if (proposedLarge_) {
                now[i].draw(rng, walker_.readsWholeBlocks());
            } else {
                now[i] = old[i];
            }
        }
    };
    keepUnread(numbers_.camera, proposedNumbers_.camera, technique_.camera);
    keepUnread(numbers_.light, proposedNumbers_.light, technique_.light);
}

const Path& MultiplexedState::path() {
    if (!std::exchange(pathIsCurrent_, true)) path_.set(current());
    return path_;
}

// Under the balance heuristic a path's weighted value is the same by every technique, so the
// current sample stands as it is, and no ray is cast.
void MultiplexedState::jump(Rng& rng, ChainStats& stats) {
    if (!(current().importance > 0)) return;
    // 1. Choose a technique by its MIS weight.
    const Technique proposed = path().pick(rng.uniform());
    if (proposed.light == technique_.light) return;
    // 2. Find numbers with which it makes the same path.
    const bool inverted = path().invert(walker_.view(), technique_, proposed, rng, numbers_) &&
                          (!options_.verifyJumps || retraces(proposed));
    // 3. Always accept, unless the inversion failed.
    if (inverted) technique_ = proposed;
    stats.count(Move::Technique, inverted);
}

bool MultiplexedState::retraces(Technique technique) {
    Sample& scratch = samples_[1 - current_];
    if (!scratch.trace(walker_, technique, numbers_)) return false;
    retraced_.set(scratch);
    return path().matches(retraced_);
}

} // namespace rjmlt
