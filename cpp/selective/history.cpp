#include "selective/history.h"

#include <bit>

#include "math/knob.h"
#include "photons/preview.h"
#include "sampling/thinning.h"
#include "selective/path_reuse.h"

namespace rjmlt {
namespace {

/// Lights that are this many times brighter than the image are too small for a camera walk to find
/// through specular surfaces.
#define kPhotonRadiance knob("RAD", 1000)
/// Factors on the optimal threshold and on the optimal light per chain step.
#define kThresholdFactor knob("KT", 0.7)
#define kDepositFactor knob("KD", 1)
/// The cost of shading a path-traced sample, a chain step or a photon path, in rays.
constexpr double kOverhead = 1;
constexpr double kLeastVariance = 0.01, kMostSteps = 16;
/// Photon paths per path-traced sample.
constexpr double kFewestPhotons = 1.0 / 256, kMostPhotons = 16;
constexpr uint64_t kSmallestRound = 1U << 14U, kMostChains = 1U << 21U;
constexpr size_t kEmissionSamples = 4096, kProposedSamples = 256;

} // namespace

History::History(const Raster& raster, const Settings& settings)
    : tiles_(PixelGrid::tiles(raster)), cells_(Allocation::gridFor(raster)), settings_(settings),
      cellLight_(cells_.size()), cellSamples_(cells_.size()), chains_(tiles_.size()) {}

// Measuring.

void History::addCells(size_t tile, std::span<const CellOutput> cells) {
    const PixelGrid::Bounds bounds = tiles_.bounds(tile);
    size_t i = 0;
    for (int y = bounds.top; y < bounds.bottom; y += cells_.side()) {
        for (int x = bounds.left; x < bounds.right && i < cells.size(); x += cells_.side(), ++i) {
            const size_t cell = cells_.cellOfPixel(x, y);
            cellSamples_[cell].light += cells[i].samples.light;

            cellSamples_[cell].cost += cells[i].samples.cost;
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
    std::vector<Moments> seeded = cellLight_;
    for (const ChainSeed& seed : round.seeds) seeded[cells_.cellAt(seed.film)].add(lightOf(seed));
    spp_ += plan.spp();
    tracedSpp_ += plan.allocation.spp();
    // The rest is relative to the new estimate, as the round's own may have been far off.
    const BrightnessEstimate level(cells_, seeded, spp_, settings_.evenNoise);
    addEmission(round, kPhotonRadiance * level.mean(), rng);
    if (plan.isPilot()) {
        cellLight_ = std::move(seeded);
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

    reusableShare_.add(static_cast<double>(round.reusableSamples) / samples, samples);
    reusableVariance_.add(round.reusableVariance / samples, samples);

    double photonVariance = 0;
    Moments connectable;
    for (size_t cell = 0; cell < cellPhotons_.size(); ++cell) {
        const CellPhotons& found = cellPhotons_[cell];
        const double inverse = 1 / level.ofCell(cell);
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

    const CellEstimates cells = estimateCells(plan.allocation, level);
    adaptiveGain_ = tracedSpp_ > 1 ? gainOfAdapting(cells_, cells.variances, cells.costs) : 1;
    pathTracer_ = {0, 0};
    for (size_t cell = 0; cell < cells_.size(); ++cell) {
        const double rate = plan.allocation.rate(cell),
                     share = 1 / static_cast<double>(cells_.size());
        pathTracer_.variance += share * cells.variances[cell] / rate;
        pathTracer_.cost += share * cells.costs[cell] * rate;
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
    for (size_t tile = 0; tile < tiles_.size(); ++tile) {
        chains_[tile].steps += static_cast<double>(record.costs(tile).steps);
        chains_[tile].rays += static_cast<double>(record.costs(tile).rays);
        chains_[tile].squares += static_cast<double>(record.costs(tile).squares);
    }
    // For the brightness estimate, a run of correlated steps counts as one sample.
    const double correlation = chainEfficiency().correlation;
    for (size_t cell = 0; cell < cells_.size(); ++cell) {
        const double step = stepWeight * plan.brightness.ofCell(cell),
                     light = step * record.steps(cell);
        cellLight_[cell] += {light, light * step * correlation};
    }
}

// Estimates.

BrightnessEstimate History::brightness() const {
    return {cells_, cellLight_, spp_, settings_.evenNoise};
}

History::CellEstimates History::estimateCells(const Allocation& allocation,
                                              const BrightnessEstimate& brightness) const {
    CellEstimates cells{
        relativeVariances(allocation, cellSamples_, brightness, settings_.evenNoise), {}};
    for (size_t cell = 0; cell < cells_.size(); ++cell) {
        const double samples =
            static_cast<double>(allocation.before(cell) + allocation.count(cell)) *
            cells_.bounds(cell).pixels();
        // Eight imagined samples of the mean cost steady the estimate.
        cells.costs.push_back((cellSamples_[cell].cost + 8 * pathTracer_.cost) / (samples + 8) +
                              kOverhead);
    }
    return cells;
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

double History::price() const {
    return std::fmin(std::fmax(pathTracer_.variance, kLeastVariance), 1e6) /
           std::fmax(pathTracer_.cost, 1.0);
}

double History::threshold(const ChainEfficiency& chains) const {
    return knob("K0", 0.5) * std::max(1 - seedLight_.mean(), 0.0) +
           kThresholdFactor * std::sqrt(price() * chains.cost * chains.correlation);
}

/// The relative light that one chain step should add.
double History::deposit() const {
    const ChainEfficiency chains = chainEfficiency();
    return kDepositFactor * std::sqrt(price() * chains.cost / chains.correlation);
}

double History::seedEfficiency() const {
    const double chains = chainEfficiency().correlation * deposit() * seedLight_.mean();
    const double rest = std::max(pathTracer_.variance, kLeastVariance);
    return std::fmin((rest + chains) / (rest + seedVariance_.mean()), 1.0);
}

// Planning.

/// Uneven counts spoil some of the stratification, so a small gain is not worth them.
bool History::adapts() const { return adaptiveGain_ > knob("GAIN", 1.3); }

/// Photon paths per path-traced sample.
double History::photonRate(const RoundPlan& last) const {
    if (last.isPilot()) return std::max(4 * causticShare_, kFewestPhotons);
    const double best = knob("KP", 1) * std::sqrt(photonVariance_.mean() /
                                                  (price() * (photonCost_.mean() + kOverhead)));
    // It falls slowly, so that the emission guide has a few rounds to find the light.
    const double before =
        static_cast<double>(last.photonPaths) / static_cast<double>(last.samples());
    return std::fmin(std::fmax(std::fmax(best, before / 2), kFewestPhotons), kMostPhotons);
}

/// A power of two that divides the samples so far, so that rounds end at the usual values of `spp`.
uint64_t History::roundSpp(double photonRate) const {
    const uint64_t pixels = tiles_.raster().pixels();
    // A round that is cut short wastes more, the more it depends on its chains.
    const double efficiency = seedEfficiency();
    uint64_t spp = tracedSpp_ / (efficiency > 0.3 ? 8 : 16);
    if (efficiency > 0.6) spp = tracedSpp_ / 4;
    if (adapts()) spp = std::max(spp, std::min<uint64_t>(tracedSpp_, 4));
    const auto limit = [&](uint64_t most, double perSample) {
        return static_cast<uint64_t>(
            std::min(static_cast<double>(most) / (perSample * static_cast<double>(pixels)), 1e18));
    };
    // Photon maps that fit into the cache are faster, but adaptive sampling needs a few samples.
    spp = std::min(spp, std::max<uint64_t>(limit(RoundPlan::kMostPhotonPaths / 4, photonRate), 4));
    spp = std::max(spp, std::bit_ceil((kSmallestRound + pixels - 1) / pixels));
    const double chains =
        settings_.steps.value_or(kMostSteps) / static_cast<double>(settings_.chainSteps);
    spp = std::min({spp, RoundPlan::kMostSamples / pixels, limit(kMostChains, chains),
                    limit(RoundPlan::kMostPhotonPaths, photonRate)});
    spp = std::bit_floor(std::max<uint64_t>(spp, 1));
    while (tracedSpp_ % spp != 0) spp /= 2;
    return spp;
}

/// Picks the size of the groups that share paths, by the product of variance and cost.
void History::planReuse(RoundPlan& plan, bool hasMedia) const {
    // Neighbours do not see quite the same, so the gain is less than the size of the group.
    const auto gain = [](int side) { return std::pow(side * side, knob("MP", 0.7)); };
    const auto cost = [&](int side) {
        return reusableShare_.mean() * (side * side - 1) * PathReuse::kCost;
    };
    int best = 4;
    if (!plan.isPilot()) {
        const double reusable = reusableVariance_.mean();
        const double otherVariance =
            std::max(pathTracer_.variance - reusable / plan.reuseGain, pathTracer_.variance / 3);
        const double otherCost =
            std::max(pathTracer_.cost - cost(plan.reuseSide), pathTracer_.cost / 3);
        const auto product = [&](int side) {
            return (otherVariance + reusable / gain(side)) * (otherCost + cost(side));
        };
        for (const int side : {1, 2, 8}) best = product(side) < 0.95 * product(best) ? side : best;
    }
    // In a medium, the segment to the shared vertex would need its transmittance.
    plan.reuseSide = hasMedia ? 1 : static_cast<int>(knob("SIDE", best));
    plan.reuseGain = gain(plan.reuseSide);
}

void History::planMerging(RoundPlan& plan) const {
    plan.caustics.unconnectable = plan.caustics.connectable = settings_.merging ? 1 : 0;
    if (!settings_.merging) return;
    if (connectableLight_.weight > 0) {
        // Chains can sample these paths too, at a variance and cost of twice the threshold for each
        // unit of light. Merging takes a share only as far as it does better.
        const double byChains = 2 * threshold(chainEfficiency()) * connectableLight_.mean();
        double share = knob("KM", 1) * byChains / connectableVariance_.mean();
        if (!(byChains > price() * kOverhead / 2 && share > 0.1))
            share = plan.index % 4 == 0 ? 0.1 : 0;
        plan.caustics.connectable = std::min(share, 1.0);
    }

    // The kernels of a pixel's samples together cover it a few times, so that every photon is used.
    // Once rounds stop growing, the kernel's area shrinks as spp^(-1/3), which balances bias and
    // variance (Knaus and Zwicker 2011).
    const double spp = plan.spp();
    const double shrink = std::cbrt(std::min(16 * spp / (spp_ + spp), 1.0));
    plan.radii.surface = std::sqrt(knob("COV", 10) * shrink / (kPi * spp));
    // In a medium, photons spread over about as many pixels in depth as the image is wide.
    const double width = std::sqrt(static_cast<double>(tiles_.raster().pixels()));
    plan.radii.medium =
        std::min(std::cbrt(knob("VOL", 0.25) * width * shrink / spp), 3.0 * std::cbrt(shrink));
}

void History::advance(RoundPlan& plan, const Scene& scene, Rng& rng) const {
    planReuse(plan, !scene.media.empty());
    const double photons = photonRate(plan);
    const uint64_t spp = roundSpp(photons);
    plan.brightness = brightness();
    const bool known = plan.brightness.mean() > 0;
    const CellEstimates cells =
        known && adapts() ? estimateCells(plan.allocation, plan.brightness) : CellEstimates{};
    plan.allocation.advance(spp, cells.variances, cells.costs);
    ++plan.index;

    const auto samples = static_cast<double>(plan.samples());
    // A few bidirectional samples, and more the more the chains depend on them for their seeds.
    const double bidirectional =
        knob("BD", 1) * (1.0 / 256 + steps_ * (1.0 / 512 + bidirectionalShare_ / 64));
    plan.bidirectionalSamples = 1 + static_cast<uint64_t>(bidirectional * samples);
    plan.photonPaths =
        std::min(1 + static_cast<uint64_t>(photons * samples), RoundPlan::kMostPhotonPaths);

    const ChainEfficiency overall = chainEfficiency();
    plan.fixedThreshold = settings_.threshold.has_value();
    for (size_t tile = 0; tile < tiles_.size(); ++tile) {
        plan.thresholds[tile] =
            known ? settings_.threshold.value_or(threshold(chains_[tile].efficiency(overall))) : 0;
    }

    plan.caustics.minRadiance = kPhotonRadiance * plan.brightness.mean();
    planMerging(plan);

    plan.emission = proposedEmission_;
    if (emission_.size() >= 64) thin(plan.emission, emission_.size() / 16, rng.uniform());
    plan.emission.insert(plan.emission.end(), emission_.begin(), emission_.end());
    if (knob("GUIDE", 1) == 0) plan.emission.clear();
    plan.fitEmissionGuide(scene.lights);
    if (knob("LOG", 0) > 0)
        printf("g %.2f side %d phi %.2f V1 %.2f r%lu spp %lu mean %.3g V %.3g C %.3g c' %.2f kappa "
               "%.1f tau %.2f d %.3f E %.3f "
               "steps %.2f bd %.2f lam %.2f ph %.3f A %.3g m2 %.2f S %.3g Q %.3g em %zu\n",
               adaptiveGain_, plan.reuseSide, reusableShare_.mean(), reusableVariance_.mean(),
               plan.index, spp, plan.brightness.mean(), pathTracer_.variance, pathTracer_.cost,
               overall.cost, overall.correlation, threshold(overall), deposit(), seedLight_.mean(),
               steps_, bidirectionalShare_, seedEfficiency(), photons, photonVariance_.mean(),
               plan.caustics.connectable, connectableLight_.mean(), connectableVariance_.mean(),
               plan.emission.size());
}

void History::transfer(Archive& archive, const Lights& lights) {
    bool present = spp_ > 0 || tracedSpp_ > 0;
    archive.flag(present);
    if (!present) return;
    archive.integer(tracedSpp_);
    for (double* value : {&spp_, &pathTracer_.variance, &pathTracer_.cost, &adaptiveGain_})
        archive.weight(*value);
    archive.weight(steps_, settings_.steps.value_or(kMostSteps));
    archive.weight(bidirectionalShare_, 1);
    archive.weight(causticShare_, 1);
    for (RunningMean* mean :
         {&reusableShare_, &reusableVariance_, &seedLight_, &seedVariance_, &photonVariance_,
          &photonCost_, &connectableLight_, &connectableVariance_}) {
        archive.weight(mean->sum);
        archive.weight(mean->weight);
    }
    for (size_t tile = 0; tile < tiles_.size(); ++tile) {
        ChainSums& chains = chains_[tile];
        for (double* sum : {&chains.steps, &chains.rays, &chains.squares}) {
            archive.weight(*sum);
        }
    }
    for (CellSamples& cell : cellSamples_) cell.transfer(archive);
    for (Moments& light : cellLight_) light.transfer(archive);
    archive.list(cellPhotons_, [&](CellPhotons& cell) { cell.transfer(archive); });
    require(cellPhotons_.empty() || cellPhotons_.size() == cells_.size(),
            "a list has the wrong length");
    transferEmission(archive, emission_, lights);
    transferEmission(archive, proposedEmission_, lights);
}

} // namespace rjmlt
