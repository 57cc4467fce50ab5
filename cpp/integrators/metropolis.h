// The integrators that run Markov chains.
//
// A render is a sequence of rounds, each with half as many steps as all earlier ones together. A
// round has two stages: it takes new bootstrap samples, and then runs chains of equal length that
// start from them. The brightness estimate thus keeps improving, and a path length or a caustic
// that one bootstrap missed can be found by a later one. Each chain is one work unit.
#pragma once

#include <algorithm>
#include <mutex>
#include <optional>

#include "integrators/integrator.h"
#include "mcmc/bootstrap.h"
#include "mcmc/normalisation.h"

namespace rjmlt {

struct ChainSettings {
    MoveMix mix;
    double bootstrap = 0; ///< Bidirectional samples per chain step.
    std::optional<std::vector<double>> brightness;
};

/// The sizes of a round. They depend only on the steps before it, not on threads or the budget.
struct RoundSize {
    uint64_t chains, chainSteps, bootstrapUnits, unitSamples;

    static RoundSize after(uint64_t plannedSteps, double bootstrap) {
        // There are enough chains to occupy many threads, and few enough to bound memory.
        constexpr uint64_t kMinChains = 256, kMaxChainSteps = 1U << 16U;
        constexpr uint64_t kMinSteps = 1U << 16U, kMaxSteps = 1U << 30U;
        constexpr uint64_t kExtraSamples = 2048, kUnits = 512;
        const uint64_t steps = std::clamp(plannedSteps / 2, kMinSteps, kMaxSteps);
        const uint64_t chainSteps = std::min(steps / kMinChains, kMaxChainSteps);
        const uint64_t samples =
            kExtraSamples + static_cast<uint64_t>(bootstrap * static_cast<double>(steps));
        const uint64_t unitSamples = std::clamp<uint64_t>(samples / kUnits, 8, 1024);
        return {steps / chainSteps, chainSteps, samples / unitSamples, unitSamples};
    }
    [[nodiscard]] uint64_t steps() const { return chains * chainSteps; }
};

template <ChainState State> class Metropolis final : public Integrator {
public:
    Metropolis(Job given, const ChainSettings& settings, const State::Options& options = {})
        : Integrator(std::move(given)), settings_(settings), options_(options), film_(job().raster),
          bootstrapByLength_(static_cast<size_t>(job().view.maxDepth) + 1) {
        normalisation_.overscan = job().raster.overscan();
        normalisation_.strata.resize(stratumOf(job().view.maxDepth) + 1);
        for (size_t k = 0; k < normalisation_.strata.size(); ++k) {
            Normalisation::Stratum& stratum = normalisation_.strata[k];
            stratum.largeStepsPerSample = State::largeStepsPerSample(static_cast<int>(k));
            if (!settings.brightness) continue;
            const bool listed =
                k < settings.brightness->size() && std::cmp_greater_equal(k, job().view.minLength);
            stratum.supplied = listed ? (*settings.brightness)[k] : 0;
        }
        beginRound();
    }

    void develop(std::span<float> image) const override {
        const auto pixels = static_cast<double>(job().raster.pixels());
        film_.addTo(image, currentNormalisation().filmScale() * filmUnit_ * pixels);
    }

    [[nodiscard]] Statistics statistics() const override {
        const Normalisation normalisation = currentNormalisation();
        Statistics out;
        out.samples = progress();
        out.bootstrapSamples = normalisation.bootstrapSamples;
        out.rays = rays_;
        out.nonFinite = nonFinite_;
        out.effectiveSamples = normalisation.effectiveSamples();
        for (const Normalisation::Stratum& stratum : normalisation.strata) {
            out.chains.push_back(stratum.stats);
            out.nonFinite += stratum.stats.nonFinite;
        }
        for (size_t length = 0; length < bootstrapByLength_.size(); ++length) {
            const size_t stratum = stratumOf(static_cast<int>(length));
            // PSSMLT's one stratum is split among the lengths in the bootstrap's proportions.
            const double found = normalisation.strata[stratum].bootstrapSum;
            const double alone = stratum == length && length > 0 ? 1 : 0;
            out.brightness.push_back(normalisation.brightness(stratum) *
                                     (found > 0 ? bootstrapByLength_[length] / found : alone));
        }
        return out;
    }

    [[nodiscard]] uint64_t finishedSamples() const override { return stepsBefore_; }
    [[nodiscard]] bool essential() const override { return round_ == 0; }

    [[nodiscard]] uint64_t splatsPerUnit() const override {
        return chains_.empty() ? 0 : size_.chainSteps;
    }

protected:
    bool plan() override {
        using enum Worklist::State;
        // In a black scene no chain ever starts, so give up after this many bootstrap samples.
        const uint64_t maxEmptySamples = (1U << 19U) + budget() / 16;
        const auto finished = [&](const Chain& c) { return c.stats.steps == size_.chainSteps; };
        while (std::ranges::all_of(chains_, finished)) {
            if (!chains_.empty()) endRound();
            if (progress() >= budget()) return false;
            if (progress() == 0 && normalisation_.bootstrapSamples > maxEmptySamples) return false;
            if (!worklist().complete()) return true;
            planChains();
            if (chains_.empty()) endRound();
        }
        for (size_t i = 0; i < chains_.size(); ++i) {
            if (worklist()[i] == Assigned) continue;
            worklist().set(i, chains_[i].stats.steps < stepsDue(i) ? Open : Done);
        }
        return !worklist().complete();
    }

    void work(const ThreadPool& pool) override {
        if (chains_.empty()) {
            bootstrap(pool);
            return;
        }
        SplatQueue film(film_);
        while (const std::optional<size_t> index = take(pool)) runOne(*index, pool, film);
    }

    void transferPlan(Archive& archive) override {
        for (uint64_t* count : {&round_, &stepsBefore_, &plannedSteps_}) archive.integer(*count);
        bool planned = !chains_.empty();
        archive.flag(planned);
        archive.weight(weight_);
        archive.weight(filmUnit_);
        normalisation_.transfer(archive);
        for (double& found : bootstrapByLength_) archive.weight(found);
        if (!archive.reading()) return;
        beginRound();
        if (!planned) return;
        chains_.resize(size_.chains);
        worklist().reset(size_.chains);
    }

    void transferUnit(Archive& archive, size_t unit) override {
        const int maxDepth = job().view.maxDepth;
        if (chains_.empty()) {
            archive.list(starts_[unit],
                         [&](Finding& start) { start.transferWithSizes(archive, maxDepth); });
            return;
        }
        Chain& chain = chains_[unit];
        if (archive.reading()) chain.running.reset();
        chain.start.transfer(archive, maxDepth);
        chain.stats.transfer(archive);
        require(chain.stats.steps <= size_.chainSteps, "a chain is too long");
    }

    void transferSums(Archive& archive) override {
        archive.addCount(rays_);
        archive.addCount(nonFinite_);
        film_.transfer(archive);
    }

private:
    struct Running {
        Rng rng;
        State state;
        uint64_t steps = 0, countedRays = 0;
    };
    struct Chain {
        Start start;
        ChainStats stats;
        std::unique_ptr<Running> running; ///< Set from its first step until its last.
    };
    enum Stream : uint8_t { BootstrapStream, PlanStream, ChainStream };

    static size_t stratumOf(int length) { return static_cast<size_t>(State::stratumOf(length)); }
    static size_t stratumOf(const Start& start) { return stratumOf(start.technique.length()); }

    void beginRound() {
        size_ = RoundSize::after(plannedSteps_, settings_.bootstrap);
        starts_.assign(size_.bootstrapUnits, {});
        worklist().reset(size_.bootstrapUnits);
    }

    void bootstrap(const ThreadPool& pool) {
        Bootstrap bootstrap(job().view, job().raster);
        while (const std::optional<size_t> unit = take(pool)) {
            starts_[*unit] = bootstrap.run(streamSeed(job().seed, BootstrapStream, round_, *unit),
                                           size_.unitSamples);
            finish(*unit);
        }
        rays_ += bootstrap.rays();
        nonFinite_ += bootstrap.nonFinite();
    }

    /// Chooses the initial states of the round's chains: among the strata in proportion to their
    /// deficits (see `Normalisation`), and within a stratum in proportion to the starts' weights.
    /// There are no chains if the bootstrap found nothing.
    void planChains() {
        std::vector<Start> starts;
        std::vector<double> sums(normalisation_.strata.size());
        for (const std::vector<Finding>& unit : starts_) {
            for (const Finding& start : unit) {
                starts.push_back(start);
                sums[stratumOf(start)] += start.weight;
                normalisation_.strata[stratumOf(start)].bootstrapSum += start.weight;
                normalisation_.strata[stratumOf(start)].bootstrapSizes += start.sizes;
                bootstrapByLength_[static_cast<size_t>(start.technique.length())] += start.weight;
            }
        }
        normalisation_.bootstrapSamples += size_.bootstrapUnits * size_.unitSamples;
        std::ranges::stable_sort(starts, {}, [](const Start& s) { return s.technique.length(); });

        std::vector<double> shares;
        double total = 0;
        for (const Start& start : starts) {
            const double deficit =
                normalisation_.deficit(stratumOf(start), stepsBefore_ + size_.steps());
            total += shares.emplace_back(deficit * start.weight / sums[stratumOf(start)]);
        }
        if (!(total > 0)) return;
        weight_ = total / static_cast<double>(size_.steps());
        if (filmUnit_ == 0) filmUnit_ = weight_;
        const double offset = Rng(streamSeed(job().seed, PlanStream, round_)).uniform();
        for (const size_t i : resample(shares, size_.chains, offset)) {
            chains_.push_back({starts[i], {}, nullptr});
        }
        worklist().reset(chains_.size());
    }

    /// How many steps a chain should take. The remaining budget fills the chains in index order.
    [[nodiscard]] uint64_t stepsDue(size_t index) const {
        const uint64_t first = stepsBefore_ + index * size_.chainSteps;
        return first < budget() ? std::min(size_.chainSteps, budget() - first) : 0;
    }

    void runOne(size_t index, const ThreadPool& pool, SplatQueue& film) {
        Chain& chain = chains_[index];
        if (!chain.running) {
            Rng rng(streamSeed(job().seed, ChainStream, round_, index));
            chain.running.reset(new Running{
                Rng(rng.bits()), State(job().view, job().raster, options_, chain.start, rng)});
        }
        Running& running = *chain.running;
        ChainStats stats = chain.stats; // A local copy avoids false sharing between threads.
        const uint64_t due = stepsDue(index);
        while (stats.steps < due && !pool.shouldStop(essential())) {
            // A chain's state is not serialised. One that was paused in another process replays its
            // steps from the start, without splatting or counting them.
            const bool replaying = running.steps < stats.steps;
            const uint64_t slice = std::min(State::kStepsBetweenStops,
                                            (replaying ? stats.steps : due) - running.steps);
            ChainStats unused;
            runChain(running.state, settings_.mix, slice, replaying ? 0 : weight_ / filmUnit_,
                     running.rng, film, replaying ? unused : stats);
            running.steps += slice;
            const uint64_t rays = running.state.rays();
            const uint64_t before = std::exchange(running.countedRays, rays);
            if (replaying) continue;
            rays_ += rays - before;
            addProgress(slice);
        }
        chain.stats = stats;
        if (stats.steps == size_.chainSteps) chain.running.reset();
    }

    void endRound() {
        normalisation_ = currentNormalisation();
        if (!chains_.empty()) stepsBefore_ += size_.steps();
        plannedSteps_ += size_.steps();
        chains_.clear();
        ++round_;
        beginRound();
    }

    /// The normalisation, including the steps that this round's chains have taken so far.
    [[nodiscard]] Normalisation currentNormalisation() const {
        Normalisation normalisation = normalisation_;
        for (const Chain& chain : chains_) {
            normalisation.record(stratumOf(chain.start), chain.stats, weight_);
        }
        return normalisation;
    }

    ChainSettings settings_;
    State::Options options_;
    Film film_;
    Normalisation normalisation_;
    std::vector<double> bootstrapByLength_;
    std::atomic<uint64_t> rays_ = 0, nonFinite_ = 0;

    uint64_t round_ = 0;
    uint64_t stepsBefore_ = 0;  ///< Steps in earlier rounds.
    uint64_t plannedSteps_ = 0; ///< The same, plus the planned steps of rounds that found no light.
    RoundSize size_{};
    std::vector<std::vector<Finding>> starts_; ///< By bootstrap unit.
    std::vector<Chain> chains_;
    double weight_ = 0; ///< The weight of each step of this round.
    /// Splats are divided by this weight, to keep them in the range of floats.
    double filmUnit_ = 0;
};

} // namespace rjmlt
