// The state of MMLT and of RJMLT: a technique and its random numbers, for paths of one length.
#pragma once

#include "mcmc/bootstrap.h"
#include "mcmc/chain.h"
#include "paths/path.h"

namespace rjmlt {

class MultiplexedState {
public:
    struct Options {
        /// MMLT: the technique is one more random number, which small steps move.
        bool techniqueIsNumber = false;
        /// Retraces each jump's numbers, and rejects it unless they give the same path.
        bool verifyJumps = false;
    };

    struct Sample : TracedPath {
        Rgb value;
        double importance = 0;

        void splat(SplatQueue& film, double weight) const {
            film.add(connection.film, value * weight);
        }
    };

    /// Steps between checks for a stop: a few milliseconds' work.
    static constexpr uint64_t kStepsBetweenStops = 1024;
    /// Each path length is normalised separately: see `Normalisation`.
    static int stratumOf(int length) { return length; }
    /// How many large steps equal one bootstrap sample. That evaluates all length + 1 techniques,
    /// and a large step only one.
    static int largeStepsPerSample(int stratum) { return stratum + 1; }

    MultiplexedState(const View& view, const Raster& raster, const Options& options,
                     const Start& start, Rng& rng);

    [[nodiscard]] const Sample& current() const { return samples_[current_]; }
    [[nodiscard]] const Sample& proposal() const { return samples_[1 - current_]; }
    [[nodiscard]] Technique technique() const { return technique_; }
    [[nodiscard]] uint64_t rays() const { return walker_.rays(); }

    Move propose(bool large, Rng& rng);
    static double proposalRatio() { return 1; }
    void accept(Rng& rng);
    /// The reversible jump of Bitterli et al. (2017): changes the technique and keeps the path.
    void jump(Rng& rng, ChainStats& stats);
    /// The current path, whichever technique traced it.
    const Path& path();

private:
    template <class Blocks> void evaluate(Sample& sample, Technique technique, Blocks&& blocks);
    bool retraces(Technique technique);

    Walker walker_;
    const Raster* raster_;
    Options options_;

    Technique technique_, proposedTechnique_;
    double techniqueNumber_, proposedTechniqueNumber_ = 0;
    PathNumbers numbers_, proposedNumbers_;
    bool proposedLarge_ = false;
    std::array<Sample, 2> samples_;
    size_t current_ = 0;

    Path path_, retraced_;
    bool pathIsCurrent_ = false;
};

} // namespace rjmlt
