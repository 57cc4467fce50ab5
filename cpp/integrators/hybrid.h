// `rjmlt+`: a path tracer and photons, which leave the light that they sample badly to many short
// Markov chains. `hybrid/weights.h` shares each path among them.
//
// A render is a sequence of rounds. Each fixes a `RoundPlan` from what earlier ones measured, and
// then has three stages: the light pass, the camera pass and the chains. Each round is a complete
// estimate of the image, and the image is the mean of the rounds, weighted by their sizes.
#pragma once

#include "hybrid/camera_pass.h"
#include "hybrid/chains/state.h"
#include "hybrid/planner.h"
#include "integrators/integrator.h"

namespace rjmlt {

class Hybrid final : public Integrator {
public:
    Hybrid(Job given, const HybridSettings& settings);

    void develop(std::span<float> image) const override;
    [[nodiscard]] Statistics statistics() const override;
    [[nodiscard]] uint64_t progress() const override;
    [[nodiscard]] uint64_t finishedSamples() const override { return finished_; }
    [[nodiscard]] bool essential() const override;
    [[nodiscard]] uint64_t splatsPerUnit() const override;
    void continueFrom(std::span<const float> image, const Statistics& statistics) override;

protected:
    bool plan() override;
    void work(const ThreadPool& pool) override;
    void transferPlan(Archive& archive) override;
    void transferUnit(Archive& archive, size_t unit) override;
    void transferSums(Archive& archive) override;

private:
    enum class Stage : uint8_t { Light, Camera, Chains };

    /// How much of an unfinished round counts, as shares of its full weight.
    struct Credit {
        double chains = 0; ///< The share of its chains that have run.
        double seeds = 0;  ///< The further share for which its seeds stand in for the chains.
    };

    void beginRound();
    void beginCameraPass();
    /// Starts the camera pass.
    void setPhotons(LargeVector<Photon> photons);
    void beginChains();
    void endRound();
    void want(uint64_t samples);
    void runChains(const ThreadPool& pool);
    [[nodiscard]] Credit credit() const;
    /// The tallies of all rounds, with this `share` of the current one.
    [[nodiscard]] Tallies tallies(double share) const;
    /// The same for the summed squares of the seeds' light.
    [[nodiscard]] double seedSquares(double share) const;
    [[nodiscard]] std::vector<bool> finishedTiles() const;
    [[nodiscard]] uint64_t seed() const { return continued_ ? streamSeed(job().seed) : job().seed; }
    [[nodiscard]] double filmUnit() const { return filmUnit_ > 0 ? filmUnit_ : 1; }
    [[nodiscard]] Rng roundRng(int purpose) const;

    HybridSettings settings_;

    // The plan.
    RoundPlan plan_;
    Stage stage_ = Stage::Light;
    bool continued_ =
        false;              ///< Whether it began with an image, whose random numbers it must avoid.
    uint64_t finished_ = 0; ///< The samples of earlier rounds.
    uint64_t wanted_ = 0;   ///< The samples of this round that the target asks for.
    uint64_t reported_ = 0; ///< The samples of this round that counted when `wanted_` last changed.
    double seedEfficiency_ = 1; ///< See `History`.
    /// The light that a sum of one in `film_` stands for, which keeps splats within the range of
    /// floats. It is zero, and read as one, until the first chains run.
    double filmUnit_ = 0;
    double stepWeight_ = 0; ///< The light that a chain step adds, over the brightness estimate.
    double phase_ = 0;      ///< Rounds a share of the chains to a count, without bias.
    std::unique_ptr<PhotonPass> photons_;
    std::vector<CameraUnit> cameraUnits_;

    // The units.
    std::vector<UnitOutput> outputs_;
    std::vector<ChainSeed> starts_;

    // The sums. A task's result has only what its units added.
    History history_;
    UnitOutput round_;        ///< The outputs of this round's finished stages.
    PixelSums current_;       ///< This round's light, apart from that of its chains.
    Film film_;               ///< All light of earlier rounds, and that of this round's chains.
    ChainRecord chainRecord_; ///< Of this round.
    Statistics totals_;       ///< Its brightness holds the sums of earlier rounds.
    Tallies tallies_;         ///< Of earlier rounds, and the rays of this round's chains.
    double seedSquares_ = 0;  ///< Of earlier rounds.
    std::mutex totalsLock_;
};

} // namespace rjmlt
