// `rjmlt+`: a path tracer that hands the light that it samples badly to many short chains.
//
// A render is a sequence of rounds. Each fixes a split from what earlier ones found, scouts, and
// then spreads the strays' light by chains: those are its two stages. Each round is unbiased by
// itself, and counts in the image by the share of its chains that have run. Round 0 only gives the
// guide its first shape.
#pragma once

#include "integrators/integrator.h"
#include "selective/budget.h"
#include "selective/scout.h"
#include "selective/state.h"

namespace rjmlt {

class Selective final : public Integrator {
public:
    struct Settings {
        Budget budget;
        bool evenNoise;
        uint64_t chainSteps;
        SelectiveState::Options moves;
    };

    Selective(Job given, const Settings& settings);

    void develop(std::span<float> image) const override;
    [[nodiscard]] Statistics statistics() const override;
    [[nodiscard]] uint64_t progress() const override;
    [[nodiscard]] bool essential() const override;
    [[nodiscard]] uint64_t splatsPerUnit() const override;

protected:
    bool plan() override;
    void work(const ThreadPool& pool) override;
    void transferPlan(Archive& archive) override;
    void transferUnit(Archive& archive, size_t unit) override;
    void transferSums(Archive& archive) override;

private:
    enum Stream : uint8_t { SearchStream, PlanStream, ChainStream };

    void beginRound();
    void scout(const ThreadPool& pool);
    void planChains();
    void want(uint64_t samples);
    void runChains(const ThreadPool& pool);
    [[nodiscard]] uint64_t credited() const;
    void endRound();
    [[nodiscard]] uint64_t chainCount() const;
    [[nodiscard]] uint64_t roundSamples() const { return spp_ * job().raster.pixels(); }

    Settings settings_;
    Tiles done_, current_; ///< The light that the path tracer kept: in past rounds, and in this.
    Film film_;            ///< The chains' light.
    Survey survey_, nextSurvey_; ///< Of earlier rounds, and of this one too once it is planned.
    Split split_;
    Statistics totals_;
    std::mutex totalsLock_;

    uint64_t round_ = 0;
    uint64_t firstSample_ = 0, spp_ = 0; ///< This round's samples in each pixel.
    uint64_t wanted_ = 0;   ///< Of this round's samples, those that the listed chains stand for.
    uint64_t credited_ = 0; ///< Those that counted when the list was made.

    uint64_t tracedUnits_ = 0, searches_ = 0;
    std::vector<Findings> findings_; ///< By unit: first the traced ones, then the searches.

    bool planned_ = false;
    std::vector<Stray> starts_;
    std::vector<double> brightness_; ///< This round's sums, by length.
    double weight_ = 0;              ///< Of one step.
    double phase_ = 0;               ///< Rounds a share of the chains to a count, without bias.
};

} // namespace rjmlt
