// The state of a chain of `rjmlt+`: its target, its start and its jumps.
#pragma once

#include "mcmc/chain.h"
#include "selective/scout.h"
#include "selective/strand.h"
#include "selective/tilt.h"

namespace rjmlt {

class SelectiveState {
public:
    struct Options {
        double jump = 0;    ///< The chance of a jump before a step.
        double partial = 0; ///< The chance that a step moves only one subpath.
        double tilt = 1;
    };

    struct Sample {
        Connection connection;
        Path path;
        Rgb color;          ///< With a mean of one.
        double deposit = 0; ///< What it adds to the film, per unit of weight.
        double importance = 0;

        void splat(SplatQueue& film, double weight) const {
            film.add(connection.film, color * (weight * importance * deposit));
        }
    };

    SelectiveState(const View& view, const Raster& raster, const Split& split,
                   const Options& options)
        : walker_(view), raster_(&raster), split_(&split), options_(options), tilt_(options.tilt),
          numbers_(view.maxDepth + 1) {}

    /// False if the stray's numbers make no path for the chains, which takes a rounding error.
    bool start(const Stray& stray, uint64_t seed, Rng& rng);

    [[nodiscard]] const Sample& current() const { return samples_[current_]; }
    [[nodiscard]] const Sample& proposal() const { return samples_[1 - current_]; }
    [[nodiscard]] uint64_t rays() const { return walker_.rays(); }

    /// Makes the jump that may precede a step, and then the step's proposal.
    Move propose(bool large, Rng& rng);
    void accept(Rng& rng);
    void jump(Rng& rng, ChainStats& tally);
    /// The counts of the jumps since the last call. They are no steps, and add nothing to the film.
    ChainStats takeJumps() { return std::exchange(jumps_, {}); }

private:
    Move moveAll(Rng& rng);
    Move moveCameraSide(Rng& rng);
    Move moveLightEnd(Rng& rng);

    /// Proposes a path that shares its first vertices with the current one, as many on each side as
    /// `keep` says. `camera(i, block)` and `light(i, block)` supply the numbers of the others.
    template <class Camera, class Light>
    void evaluate(Technique technique, Technique keep, Camera&& camera, Light&& light) {
        Sample& sample = samples_[1 - current_];
        sample.importance = 0;
        if (camera_.propose(walker_, keep.camera, technique.camera, camera) &&
            light_.propose(walker_, keep.light, technique.light, light) &&
            walker_.connect(camera_.proposal(), light_.proposal(), technique, sample.connection)) {
            weigh(sample);
        }
    }
    void weigh(Sample& sample) const;
    void retrace(Technique technique, Technique keep);
    /// How many camera vertices are the same in all paths.
    [[nodiscard]] int fixedLens() const { return walker_.view().camera.pinhole() ? 1 : 0; }

    Walker walker_;
    const Raster* raster_;
    const Split* split_;
    Options options_;
    Tilt tilt_;

    Strand camera_{Transport::Radiance}, light_{Transport::Importance};
    PathNumbers numbers_;
    std::array<Sample, 2> samples_;
    size_t current_ = 0;
    ChainStats jumps_;
};

} // namespace rjmlt
