// What earlier rounds of `rjmlt+` have measured, and the plan for the next round that follows.
//
// The work is shared so as to minimise variance times cost. Variances are relative to the squared
// brightness, and per path-traced sample. Costs are counted in rays and never timed, so that a seed
// gives the same image on any machine. `docs/rjmlt-plus.md` derives the formulas.
#pragma once

#include <optional>

#include "hybrid/chains/chain_record.h"
#include "hybrid/unit_output.h"

namespace rjmlt {

class History {
public:
    /// The settings of `rjmlt+` that bear on planning. A value that is given is not adapted.
    struct Settings {
        std::optional<double> threshold, steps;
        bool evenNoise = true, merging = true, pathReuse = true;
        uint64_t chainSteps = 0;
    };

    /// The fewest path-traced samples in a round.
    static constexpr uint64_t kSmallestRound = 1U << 14U;
    /// The most chain steps per path-traced sample, unless the settings give their number.
    static constexpr double kMostSteps = 16;
    /// The cost of shading a path-traced sample, a chain step or a photon path, in rays.
    static constexpr double kOverhead = 1;
    /// A light with this many times the image's mean radiance is too small for camera subpaths to
    /// find through specular surfaces, so it emits photons.
    static constexpr double kPhotonRadiance = 200;

    History(const Raster& raster, const Settings& settings);

    /// Adds what a unit's path-traced samples gave in the cells of its tile.
    void addCells(const PixelGrid::Bounds& tile, std::span<const CellOutput> cells);
    void addSplat(const PhotonSplat& splat);
    /// Adds the rest of a round's measurements, once its camera pass is done.
    void addRound(const View& view, const RoundPlan& plan, UnitOutput& round, Rng& rng);
    /// Adds the round's chains, each step of which added `stepWeight` times the brightness
    /// estimate.
    void addChains(const RoundPlan& plan, const ChainRecord& record, double stepWeight);

    /// The number of chain steps per path-traced sample that the last round's seeds call for.
    [[nodiscard]] double steps() const { return steps_; }
    /// The variance of a round with its chains, over that with its seeds in their place.
    [[nodiscard]] double seedEfficiency() const;
    /// Turns the last round's plan into the next one's.
    void advance(RoundPlan& plan, const View& view, Rng& rng) const;

    /// Writes it, if it holds a round, or replaces it by what was written.
    void transfer(Archive& archive, const Lights& lights);

private:
    /// A mean over rounds, in which each round makes the earlier ones count less.
    struct RunningMean {
        double sum = 0, weight = 0;

        void add(double value, double samples, double decay = 0.85) {
            sum = sum * decay + value * samples;
            weight = weight * decay + samples;
        }
        [[nodiscard]] double mean() const { return weight > 0 ? sum / weight : 0; }
    };
    /// A chain's cost for one step, and how many steps are worth one independent sample.
    struct ChainEfficiency {
        double cost, correlation;
    };
    struct ChainSums {
        double steps = 0, rays = 0, squares = 0;

        /// Shrunk towards `prior` where there are few steps.
        [[nodiscard]] ChainEfficiency efficiency(const ChainEfficiency& prior) const;
    };
    /// How to spread a round's samples over the cells.
    struct SampleShares {
        std::vector<double> traced; ///< Of the path-traced samples; empty if they are to be equal.
        std::vector<double> inView; ///< From `variancesInView`.
    };

    CellPhotons& photonsIn(size_t cell);
    [[nodiscard]] BrightnessEstimate brightness() const;
    /// What each cell's error is relative to: its brightness, with its lights in view.
    [[nodiscard]] std::vector<double> withLightsInView(std::vector<double> levels) const;
    [[nodiscard]] SampleShares shareSamples(const RoundPlan& plan) const;
    [[nodiscard]] ChainEfficiency chainEfficiency() const;
    /// The variance that one ray's worth of path tracing removes.
    [[nodiscard]] double price() const;
    [[nodiscard]] double thresholdOffset() const;
    [[nodiscard]] double directOffset() const;
    [[nodiscard]] double threshold(const ChainEfficiency& chains) const;
    [[nodiscard]] double deposit() const;
    void addEmission(UnitOutput& round, double minRadiance, Rng& rng);
    [[nodiscard]] double photonRate(const RoundPlan& last) const;
    [[nodiscard]] uint64_t roundSpp(double photonRate, bool adapts) const;
    void planReuse(RoundPlan& plan, const View& view) const;
    void planMerging(RoundPlan& plan) const;

    PixelGrid tiles_, cells_;
    Settings settings_;

    double spp_ = 0;                       ///< The summed weights of all rounds, with the pilot's.
    uint64_t tracedSpp_ = 0;               ///< Without it.
    std::vector<Moments> cellLight_;       ///< Of all techniques, without lights in view.
    std::vector<CellPhotons> cellPhotons_; ///< In the current round; empty until there are any.
    std::vector<Moments> cellSamples_;     ///< As in `CellOutput`.
    std::vector<CellLightsInView> lightsInView_;
    std::vector<ChainSums> chains_; ///< By tile.
    std::vector<EmissionSample> emission_, proposedEmission_;

    double causticShare_ = 0; ///< Of the image's light, as the pilot's preview found it.
    Efficiency pathTracer_;
    double steps_ = 0;
    double bidirectionalShare_ = 0; ///< Of the last round's seed light.
    double skyShare_ = 0;           ///< See `RoundPlan`.
    RunningMean seedLight_, seedVariance_;
    /// The chains' variance from the correlation between chains that share a seed.
    RunningMean sharedSeedVariance_;
    RunningMean photonVariance_; ///< At one photon path per sample.
    RunningMean photonCost_;     ///< Of one photon path.
    /// Per sample: the rays that it would take to remove as much variance as `PathReuse` does, and
    /// its own cost.
    RunningMean reuseSaving_, reuseCost_;
    /// The share of direct light that comes from rare samples.
    RunningMean rareDirectLight_;
    ReuseSums glossyReuse_;
    RunningMean connectableLight_, connectableVariance_;
};

} // namespace rjmlt
