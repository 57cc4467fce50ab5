// The state of a chain of `rjmlt+`: its target function, its start and its jumps.
#pragma once

#include "hybrid/chains/chain_record.h"
#include "hybrid/chains/chain_seed.h"
#include "hybrid/chains/mutable_subpath.h"
#include "hybrid/chains/tilt.h"
#include "hybrid/settings.h"
#include "hybrid/weights.h"
#include "mcmc/chain.h"

namespace rjmlt {

class HybridState {
public:
    struct Sample {
        Connection connection;
        Path path;
        Rgb color;          ///< With a mean of one.
        double deposit = 0; ///< What one step adds to the film.
        double importance = 0;
        PixelVisits* visits = nullptr;

        void splat(SplatQueue& film, double weight) const {
            film.add(connection.film, color * (weight * importance * deposit));
            visits->add(connection.film, weight * importance);
        }
    };

    /// Each step adds `stepWeight` times the brightness estimate to the film.
    HybridState(const View& view, const RoundPlan& plan, const HybridSettings& settings,
                double stepWeight, PixelVisits& visits)
        : view_(plan.view(view)), walker_(view_), plan_(&plan), settings_(settings),
          densities_(view_, plan.photonCounts(view_.camera)), tilt_(settings.tilt),
          stepWeight_(stepWeight), numbers_(view.maxDepth + 1) {
        for (Sample& sample : samples_) sample.visits = &visits;
    }
    HybridState(const HybridState&) = delete;
    HybridState& operator=(const HybridState&) = delete;
    ~HybridState() = default;

    /// Starts a new chain. False if the seed's numbers give no path with a target above zero, which
    /// happens only through rounding.
    bool start(const ChainSeed& seed, uint64_t renderSeed, Rng& rng);

    [[nodiscard]] const Sample& current() const { return samples_[current_]; }
    [[nodiscard]] const Sample& proposal() const { return samples_[1 - current_]; }
    [[nodiscard]] uint64_t rays() const { return walker_.rays(); }

    /// Makes the jump that may precede a step, and then the step's proposal.
    Move propose(bool large, Rng& rng);
    [[nodiscard]] double proposalRatio() const { return proposalRatio_; }
    void accept(Rng& rng);
    void jump(Rng& rng, ChainStats& stats);
    /// The counts of the jumps since the last call. They are no steps, and add nothing to the film.
    ChainStats takeJumps() { return std::exchange(jumps_, {}); }

private:
    Move moveAll(Rng& rng);
    Move moveCameraSide(Rng& rng);
    void reconnect(Rng& rng);
    Move moveLightEnd(Rng& rng);
    void moveLightPoint(Rng& rng);

    /// Proposes a path that shares its first vertices with the current one, as many on each side as
    /// `keep` says. `camera(i, block)` and `light(i, block)` supply the numbers of the others.
    template <class Camera, class Light>
    void evaluate(Technique technique, Technique keep, Camera&& camera, Light&& light) {
        Sample& sample = samples_[1 - current_];
        sample.importance = 0;
        if (!camera_.propose(walker_, keep.camera, technique.camera, camera)) return;
        const Point* receiver = nullptr;
        if (view_.samplesDirectly(technique)) {
            // The light point depends on the vertex that it lights, so it is never kept.
            receiver = &camera_.proposal()[technique.camera - 1].point;
            keep.light = 0;
        }
        if (light_.propose(walker_, keep.light, technique.light, light, receiver) &&
            walker_.connect(camera_.proposal(), light_.proposal(), technique, sample.connection)) {
            evaluateTarget(sample);
        }
    }
    void evaluateTarget(Sample& sample) const;
    /// Proposes the path that `numbers_` make by `technique`. False if its target is zero.
    bool retrace(Technique technique, Technique keep);
    /// How many camera vertices are the same in all paths.
    [[nodiscard]] int fixedLens() const { return view_.camera.pinhole() ? 1 : 0; }

    View view_;
    Walker walker_;
    const RoundPlan* plan_;
    HybridSettings settings_;
    PathDensities densities_;
    Tilt tilt_;
    double stepWeight_;

    MutableSubpath camera_{Transport::Radiance}, light_{Transport::Importance};
    PathNumbers numbers_;
    std::array<Sample, 2> samples_;
    size_t current_ = 0;
    double proposalRatio_ = 1;
    ChainStats jumps_;
};

} // namespace rjmlt
