#include "hybrid/history.h"

#include "hybrid/caustics/preview.h"
#include "sampling/thinning.h"

namespace rjmlt {
namespace {

constexpr size_t kEmissionSamples = 4096, kProposedSamples = 256;
/// What `PathReuse` costs a sample that shares nothing, in rays.
constexpr double kReuseOverhead = 0.5;

} // namespace

History::History(const Raster& raster, const Settings& settings)
    : tiles_(PixelGrid::tiles(raster)), cells_(Allocation::gridFor(raster)), settings_(settings),
      cellLight_(cells_.size()), cellSamples_(cells_.size()), lightsInView_(cells_.size()),
      chains_(tiles_.size()) {}

// Measuring.

void History::addCells(const PixelGrid::Bounds& tile, std::span<const CellOutput> cells) {
    size_t i = 0;
    for (int y = tile.top; y < tile.bottom; y += cells_.side()) {
        for (int x = tile.left; x < tile.right && i < cells.size(); x += cells_.side(), ++i) {
            const size_t cell = cells_.cellOfPixel(x, y);
            cellSamples_[cell] += cells[i].samples;
            lightsInView_[cell] += cells[i].lightsInView;
            cellLight_[cell] += cells[i].light;
            if (cells[i].photons.variance > 0) photonsIn(cell) += cells[i].photons;
        }
    }
}

void History::addSplat(const PhotonSplat& splat) {
    const size_t cell = cells_.cellAt(splat.film);
    const double light = splat.color.mean() * cells_.raster().coverage(splat.film);
    cellLight_[cell].add(light);
    photonsIn(cell).variance += square(light);
}

CellPhotons& History::photonsIn(size_t cell) {
    cellPhotons_.resize(cells_.size());
    return cellPhotons_[cell];
}

void History::addRound(const View& view, const RoundPlan& plan, UnitOutput& round, Rng& rng) {
    const auto lightOf = [&](const ChainSeed& seed) {
        return seed.weight * plan.brightness.at(seed.film);
    };
    // The seeds stand in for the chains, which will give the same light with far less noise.
    std::vector<std::pair<size_t, Moments>> unseeded;
    for (const ChainSeed& seed : round.seeds) {
        const size_t cell = cells_.cellAt(seed.film);
        unseeded.emplace_back(cell, cellLight_[cell]);
        cellLight_[cell].add(lightOf(seed));
    }
    spp_ += plan.spp();
    tracedSpp_ += plan.allocation.spp();
    // The rest is relative to the new estimate, as the round's own may have been far off.
    const BrightnessEstimate level = brightness();
    addEmission(round, kPhotonRadiance * level.mean(), rng);
    if (plan.isPilot()) {
        if (proposedEmission_.empty()) return;
        CausticPreview preview = previewCaustics(view, {kPhotonRadiance * level.mean(), 1, 1},
                                                 proposedEmission_, rng.bits());
        causticShare_ = preview.share;
        // On the scale of the first round's samples, which soon take their place.
        for (EmissionSample& sample : preview.emission) {
            sample.weight =
                preview.share * kSmallestRound / 4 / static_cast<double>(preview.emission.size());
            emission_.push_back(sample);
        }
        return;
    }

    for (; !unseeded.empty(); unseeded.pop_back()) {
        cellLight_[unseeded.back().first] = unseeded.back().second;
    }

    const auto samples = static_cast<double>(plan.samples());
    Moments seeds;
    double bidirectional = 0;
    for (const ChainSeed& seed : round.seeds) {
        const double light = lightOf(seed) / level.at(seed.film);
        seeds.add(light);
        if (seed.bidirectional()) bidirectional += light;
    }
    bidirectionalShare_ = seeds.sum > 0 ? bidirectional / seeds.sum : 0;
    seedLight_.add(seeds.sum / samples, samples);
    seedVariance_.add(seeds.squares / samples, samples, 0.95);

    glossyReuse_ += round.glossyReuse;
    if (const double direct = round.commonDirectLight + round.rareDirectLight; direct > 0) {
        rareDirectLight_.add(round.rareDirectLight / direct, direct);
    }

    double photonVariance = 0;
    Moments connectable;
    std::vector<double> byCell = level.byCell();
    for (size_t cell = 0; cell < cellPhotons_.size(); ++cell) {
        const CellPhotons& found = cellPhotons_[cell];
        const double inverse = 1 / byCell[cell];
        photonVariance += found.variance * square(inverse);
        connectable +=
            {found.connectable.sum * inverse, found.connectable.squares * square(inverse)};
    }
    cellPhotons_.clear();
    const auto paths = static_cast<double>(plan.photonPaths);
    photonVariance_.add(photonVariance / samples * (paths / samples), paths, 0.7);
    photonCost_.add(static_cast<double>(round.photonRays) / std::max(paths, 1.0), paths);
    if (plan.caustics.connectable > 0) {
        connectableLight_.add(connectable.sum / samples, paths);
        connectableVariance_.add(connectable.squares / samples, paths);
    }

    const std::vector<double> variances =
        relativeVariances(plan.allocation, cellSamples_, withLightsInView(std::move(byCell)));
    pathTracer_ = {0, (round.pathTracerCost + round.reuse.cost) / samples + kOverhead};
    for (size_t cell = 0; cell < cells_.size(); ++cell) {
        pathTracer_.variance += variances[cell] / plan.allocation.rate(cell);
    }
    pathTracer_.variance /= static_cast<double>(cells_.size());
    if (plan.reuses) {
        skyShare_ = std::fmin(round.skyLight / samples, 1.0);
        reuseSaving_.add(
            std::max(round.reuse.before - round.reuse.after, 0.0) / (samples * price()), samples);
        reuseCost_.add(round.reuse.cost / samples + kReuseOverhead, samples);
    }
    steps_ = settings_.steps.value_or(std::fmin(seeds.sum / samples / deposit(), kMostSteps));
}

void History::addEmission(UnitOutput& round, double minRadiance, Rng& rng) {
    const auto pool = [&](std::vector<EmissionSample>& kept, std::vector<EmissionSample>& added,
                          size_t limit) {
        // The guide counts samples and ignores their weights, so these are evened out first.
        if (added.size() > 64) thin(added, std::min(added.size() / 2, limit), rng.uniform());
        for (EmissionSample& sample : kept) sample.weight *= 0.7;
        kept.insert(kept.end(), added.begin(), added.end());
        std::erase_if(kept, [&](const EmissionSample& s) { return s.radiance <= minRadiance; });
        if (kept.size() > limit) thin(kept, limit, rng.uniform());
    };
    pool(emission_, round.emission, kEmissionSamples);
    pool(proposedEmission_, round.proposedEmission, kProposedSamples);
}

void History::addChains(const RoundPlan& plan, const ChainRecord& record, double stepWeight) {
    if (plan.isPilot()) return;
    double squares = 0;
    for (size_t tile = 0; tile < tiles_.size(); ++tile) {
        squares += static_cast<double>(record.costs(tile).squares);
    }
    for (size_t tile = 0; tile < tiles_.size(); ++tile) {
        chains_[tile].steps += static_cast<double>(record.costs(tile).steps);
        chains_[tile].rays += static_cast<double>(record.costs(tile).rays);
        chains_[tile].squares += static_cast<double>(record.costs(tile).squares);
    }
    // For the brightness estimate, a run of correlated steps counts as one sample.
    const double correlation = chainEfficiency().correlation;
    const std::vector<double> levels = plan.brightness.byCell();
    for (size_t cell = 0; cell < levels.size(); ++cell) {
        if (record.steps(cell) == 0) continue;
        const double step = stepWeight * levels[cell], light = step * record.steps(cell);
        cellLight_[cell] += {light, light * step * correlation};
    }
    double variance = std::max(record.variance() - squares, 0.0) * square(stepWeight);
    if (variance > 0 && plan.index == 1) {
        // The pilot's estimate misses highlights, and noise counts relative to the true brightness.
        const std::vector<double> now = brightness().byCell();
        double before = 0, after = 0;
        for (size_t cell = 0; cell < levels.size(); ++cell) {
            before += square(record.steps(cell));
            after += square(record.steps(cell) * levels[cell] / now[cell]);
        }
        if (before > 0) variance *= after / before;
    }
    const auto samples = static_cast<double>(plan.samples());
    sharedSeedVariance_.add(variance / samples, samples, 0.95);
}

// Estimates.

BrightnessEstimate History::brightness() const {
    return {cells_, cellLight_, spp_, settings_.evenNoise};
}

std::vector<double> History::withLightsInView(std::vector<double> levels) const {
    if (!settings_.evenNoise) return levels;
    for (size_t cell = 0; cell < levels.size(); ++cell) levels[cell] += lightsInView_[cell].mean();
    return levels;
}

History::ChainEfficiency History::ChainSums::efficiency(const ChainEfficiency& prior) const {
    constexpr double kPriorSteps = 1024;
    return {(rays + kOverhead * steps + kPriorSteps * prior.cost) / (steps + kPriorSteps),
            (squares + kPriorSteps * prior.correlation) / (steps + kPriorSteps)};
}

History::ChainEfficiency History::chainEfficiency() const {
    ChainSums all;
    for (const ChainSums& tile : chains_) {
        all = {all.steps + tile.steps, all.rays + tile.rays, all.squares + tile.squares};
    }
    return all.efficiency({4, 8});
}

void History::transfer(Archive& archive, const Lights& lights) {
    bool present = spp_ > 0 || tracedSpp_ > 0;
    archive.flag(present);
    if (!present) return;
    archive.integer(tracedSpp_);
    for (double* value : {&spp_, &pathTracer_.variance, &pathTracer_.cost}) {
        archive.weight(*value);
    }
    archive.weight(steps_, settings_.steps.value_or(kMostSteps));
    archive.weight(bidirectionalShare_, 1);
    archive.weight(causticShare_, 1);
    archive.weight(skyShare_, 1);
    for (RunningMean* mean : {&sharedSeedVariance_, &seedLight_, &seedVariance_, &photonVariance_,
                              &photonCost_, &connectableLight_, &connectableVariance_,
                              &reuseSaving_, &reuseCost_, &rareDirectLight_}) {
        archive.weight(mean->sum);
        archive.weight(mean->weight);
    }
    for (size_t tile = 0; tile < tiles_.size(); ++tile) {
        ChainSums& chains = chains_[tile];
        for (double* sum : {&chains.steps, &chains.rays, &chains.squares}) {
            archive.weight(*sum);
        }
    }
    glossyReuse_.transfer(archive);
    for (Moments& cell : cellSamples_) cell.transfer(archive);
    for (CellLightsInView& cell : lightsInView_) cell.transfer(archive);
    for (Moments& light : cellLight_) light.transfer(archive);
    archive.list(cellPhotons_, [&](CellPhotons& cell) { cell.transfer(archive); });
    require(cellPhotons_.empty() || cellPhotons_.size() == cells_.size(),
            "a list has the wrong length");
    transferEmission(archive, emission_, lights);
    transferEmission(archive, proposedEmission_, lights);
}

} // namespace rjmlt
