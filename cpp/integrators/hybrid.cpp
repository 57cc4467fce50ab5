// The stages of `rjmlt+`. `hybrid_results.cpp` has its image and its saved state.
#include "integrators/hybrid.h"

#include <numeric>

#include "mcmc/bootstrap.h"

namespace rjmlt {

Hybrid::Hybrid(Job given, const HybridSettings& settings)
    : Integrator(std::move(given)), settings_(settings), plan_(job().raster),
      history_(job().raster, settings), current_(job().raster), film_(job().raster),
      chainRecord_(plan_.allocation.grid()) {
    totals_.brightness.resize(static_cast<size_t>(job().view.maxDepth) + 1);
    totals_.chains.resize(totals_.brightness.size());
    beginRound();
}

Rng Hybrid::roundRng(int purpose) const {
    return Rng(streamSeed(seed(), RoundStream::Resampling, plan_.index, purpose));
}

bool Hybrid::plan() {
    while (progress() < budget()) {
        want(std::min(budget() - finished_, plan_.samples()));
        if (!worklist().complete()) return true;
        if (stage_ == Stage::Light) {
            beginCameraPass();
        } else if (stage_ == Stage::Camera) {
            beginChains();
        } else if (wanted_ == plan_.samples()) {
            endRound();
        } else {
            break;
        }
    }
    return false;
}

bool Hybrid::essential() const {
    if (finished_ > 0) return false;
    // Seeds in the place of all chains would leave the path tracer's noise. A step for each sample
    // removes most of it, and costs less than the samples did.
    return stage_ != Stage::Chains || plan_.isPilot() ||
           worklist().done() * settings_.chainSteps < plan_.samples();
}

uint64_t Hybrid::splatsPerUnit() const {
    return stage_ == Stage::Chains ? settings_.chainSteps : 0;
}

void Hybrid::work(const ThreadPool& pool) {
    if (stage_ == Stage::Light) {
        LightPass pass(job().view, plan_, seed());
        while (const std::optional<size_t> unit = take(pool)) {
            outputs_[*unit] = pass.run(*unit);
            finish(*unit);
        }
    } else if (stage_ == Stage::Camera) {
        CameraPass pass(job().view, plan_, *photons_, seed());
        while (const std::optional<size_t> unit = take(pool)) {
            outputs_[*unit] = pass.run(cameraUnits_[*unit], current_);
            finish(*unit);
        }
    } else {
        runChains(pool);
    }
}

void Hybrid::beginRound() {
    stage_ = Stage::Light;
    wanted_ = reported_ = 0;
    outputs_.assign(LightPass::units(plan_), {});
    worklist().reset(outputs_.size());
}

void Hybrid::beginCameraPass() {
    size_t count = 0;
    for (const UnitOutput& output : outputs_) count += output.photons.size();
    LargeVector<Photon> photons;
    photons.reserve(count);
    for (UnitOutput& output : outputs_) {
        photons.insert(photons.end(), output.photons.begin(), output.photons.end());
        for (const PhotonSplat& splat : output.splats) {
            const Vec3 light{splat.color[0], splat.color[1], splat.color[2]};
            job().raster.forEachPixel(splat.film, [&](int x, int y, double weight) {
                current_.add(x, y, light * weight);
            });
            history_.addSplat(splat);
        }
        round_.append(std::exchange(output, {}));
    }
    totals_.bootstrapSamples += plan_.chains.bidirectionalSamples;
    setPhotons(std::move(photons));
}

void Hybrid::setPhotons(LargeVector<Photon> photons) {
    photons_ = std::make_unique<PhotonPass>(std::move(photons), plan_.caustics.photonPaths);
    stage_ = Stage::Camera;
    cameraUnits_ = CameraUnit::list(plan_);
    outputs_.assign(cameraUnits_.size(), {});
    worklist().reset(outputs_.size());
}

void Hybrid::beginChains() {
    photons_.reset();
    // In the order of the tiles, which is that of their cells in memory.
    std::vector<size_t> units(outputs_.size());
    std::iota(units.begin(), units.end(), 0);
    std::ranges::stable_sort(units, {}, [&](size_t unit) { return cameraUnits_[unit].tile; });
    for (const size_t unit : units) {
        history_.addCells(plan_.cameraTiles().bounds(cameraUnits_[unit].tile),
                          outputs_[unit].cells);
        round_.append(std::exchange(outputs_[unit], {}));
    }
    outputs_.clear();
    Rng rng = roundRng(0);
    history_.addRound(settings_, job().view, plan_, round_, rng);
    if (plan_.index == 1) seedEfficiency_ = history_.seedEfficiency();
    stage_ = Stage::Chains;
    worklist().reset(0);

    std::vector<double> weights;
    double total = 0;
    for (const ChainSeed& seed : round_.seeds) {
        total += weights.emplace_back(seed.weight);
        round_.addLight(Estimator::Chains, seed.technique.length(),
                        seed.weight * plan_.brightness.at(seed.film));
    }
    if (plan_.isPilot() || !(total > 0)) return;
    const uint64_t chainSteps = settings_.chainSteps;
    const double steps = history_.chains.steps() * static_cast<double>(plan_.samples());
    const uint64_t chains = 1 + static_cast<uint64_t>(steps) / chainSteps;
    stepWeight_ = total / static_cast<double>(chains * chainSteps);
    if (filmUnit_ == 0) {
        filmUnit_ = stepWeight_ * plan_.brightness.at({0.5, 0.5});
        film_.scale(1 / filmUnit());
    }
    phase_ = rng.uniform();
    for (const size_t i : resample(weights, chains, rng.uniform())) {
        starts_.push_back(round_.seeds[i]);
    }
    worklist().reset(chains);
    want(std::exchange(wanted_, 0));
}

/// Asks for that many of the round's samples. Every prefix of the chains is an even sample of them
/// all, so a share of the round is had by running the same share of its chains.
void Hybrid::want(uint64_t samples) {
    if (samples == wanted_) return;
    const uint64_t before = wanted_ > 0 ? progress() - finished_ : 0;
    if (samples < before) return;
    if (stage_ == Stage::Chains) {
        const double share = static_cast<double>(samples) / static_cast<double>(plan_.samples());
        const double chains = std::ceil(share * static_cast<double>(starts_.size()) - phase_);
        if (!worklist().limitTo(static_cast<size_t>(std::max(chains, 0.0)))) return;
    }
    reported_ = before;
    wanted_ = samples;
}

void Hybrid::runChains(const ThreadPool& pool) {
    SplatQueue film(film_);
    PixelVisits visits(job().raster, chainRecord_);
    HybridState state(job().view, plan_, settings_, stepWeight_ / filmUnit_, visits);
    std::vector<ChainStats> byLength(totals_.chains.size());
    const uint64_t steps = settings_.chainSteps;
    while (const std::optional<size_t> index = take(pool)) {
        const ChainSeed& start = starts_[*index];
        const uint64_t raysBefore = state.rays();
        Rng rng(streamSeed(seed(), RoundStream::Chains, plan_.index, *index));
        ChainStats& stats = byLength[static_cast<size_t>(start.technique.length())];
        if (state.start(start, seed(), rng)) {
            visits.begin(start.origin());
            runChain(state, {}, steps, 1, rng, film, stats);
            stats += state.takeJumps();
            visits.finish(start.film, steps, state.rays() - raysBefore);
        } else if (!std::isfinite(state.proposal().importance)) {
            ++stats.nonFinite;
        }
        finish(*index);
    }
    const std::scoped_lock lock(totalsLock_);
    tallies_[Estimator::Chains].rays += state.rays();
    for (size_t k = 0; k < byLength.size(); ++k) totals_.chains[k] += byLength[k];
}

void Hybrid::endRound() {
    if (!plan_.isPilot()) {
        const double inverseUnit = 1 / filmUnit();
        current_.drain(
            [&](int x, int y, const Vec3& sum) { film_.addToPixel(x, y, sum * inverseUnit); });
        for (size_t k = 0; k < round_.brightness.size(); ++k) {
            totals_.brightness[k] += round_.brightness[k];
        }
    }
    tallies_ = tallies(plan_.isPilot() ? 0 : 1);
    seedSquares_ = seedSquares(plan_.isPilot() ? 0 : 1);
    totals_.nonFinite += round_.nonFinite;
    finished_ += plan_.samples();
    round_ = {};
    starts_.clear();
    history_.addChains(plan_, chainRecord_, stepWeight_);
    chainRecord_ = ChainRecord(plan_.allocation.grid());
    seedEfficiency_ = history_.seedEfficiency();
    Rng rng = roundRng(1);
    plan_ = planRound(history_, plan_, settings_, job().view, rng);
    beginRound();
}

} // namespace rjmlt
