// The state of PSSMLT (Kelemen et al. 2002): the random numbers of one bidirectional sample, with
// all its lengths and techniques.
#pragma once

#include <vector>

#include "mcmc/bootstrap.h"
#include "mcmc/chain.h"
#include "paths/bidirectional.h"

namespace rjmlt {

class KelemenState {
public:
    struct Options {};

    struct Sample {
        std::array<std::vector<Block>, 2> blocks; ///< The blocks used, indexed by `Transport`.
        std::vector<std::pair<Vec2, Rgb>> splats;
        double importance = 0;

        void splat(SplatQueue& film, double weight) const {
            for (const auto& [position, value] : splats) film.add(position, value * weight);
        }
    };

    static constexpr uint64_t kStepsBetweenStops = 64;
    static int stratumOf(int) { return 0; }
    static int largeStepsPerSample(int) { return 1; }

    KelemenState(const View& view, const Raster& raster, const Options&, const Start& start, Rng&);

    [[nodiscard]] const Sample& current() const { return current_; }
    [[nodiscard]] const Sample& proposal() const { return proposal_; }
    [[nodiscard]] uint64_t rays() const { return walker_.rays(); }

    Move propose(bool large, Rng& rng);
    static double proposalRatio() { return 1; }
    void accept(Rng&) { std::swap(current_, proposal_); }
    /// There is no technique to change.
    static void jump(Rng&, ChainStats&) {}

private:
    template <class Fill> void evaluate(Sample& sample, Fill&& fill);

    Walker walker_;
    const Raster* raster_;
    BidirectionalSample paths_;
    Sample current_, proposal_;
};

} // namespace rjmlt
