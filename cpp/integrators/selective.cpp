#include "integrators/selective.h"

#include "mcmc/bootstrap.h"

namespace rjmlt {
namespace {

/// A round adds a sixteenth, within these counts of samples, and at least one to each pixel.
constexpr uint64_t kRoundDivisor = 16, kSmallestRound = 1U << 14U, kLargestRound = 1U << 24U;
constexpr uint64_t kSearchesPerUnit = 32;
/// A render that is out of time still runs this share of its first round's chains.
constexpr uint64_t kEssentialDivisor = 64;

double ratio(uint64_t above, uint64_t below) {
    return static_cast<double>(above) / static_cast<double>(below);
}

} // namespace

Selective::Selective(Job given, const Settings& settings)
    : Integrator(std::move(given)), settings_(settings), done_(job().raster),
      current_(job().raster), film_(job().raster), survey_(job().raster, Tiles::kSide),
      nextSurvey_(survey_) {
    totals_.brightness.resize(static_cast<size_t>(job().view.maxDepth) + 1);
    totals_.chains.resize(totals_.brightness.size());
    beginRound();
}

void Selective::beginRound() {
    const uint64_t pixels = job().raster.pixels();
    const uint64_t samples =
        std::clamp(firstSample_ * pixels / kRoundDivisor, kSmallestRound, kLargestRound);
    spp_ = round_ == 0 ? 0 : (samples + pixels - 1) / pixels;
    tracedUnits_ = current_.units(spp_);
    const uint64_t searches = round_ == 0
                                  ? 1024 + pixels / 128
                                  : static_cast<uint64_t>(static_cast<double>(roundSamples()) *
                                                          settings_.budget.searches());
    searches_ = (1 + searches / kSearchesPerUnit) * kSearchesPerUnit;
    findings_.assign(tracedUnits_ + searches_ / kSearchesPerUnit, {});
    split_.guide = Guide(survey_, settings_.evenNoise);
    if (weight_ == 0) split_.unit = split_.guide.level({0.5, 0.5}); // The film is still empty.
    split_.threshold = split_.guide.known() ? settings_.budget.threshold() : 0;
    planned_ = false;
    wanted_ = credited_ = 0;
    starts_.clear();
    worklist().reset(findings_.size());
}

bool Selective::plan() {
    for (;; endRound()) {
        if (progress() >= budget() && credited() < roundSamples()) return false;
        if (!planned_) {
            if (!worklist().complete()) return true;
            planChains();
        }
        if (firstSample_ < spp()) {
            want(std::min(spp() - firstSample_, spp_) * job().raster.pixels());
        }
        if (!worklist().complete()) return true;
        if (credited() < roundSamples()) return false;
    }
}

void Selective::work(const ThreadPool& pool) {
    if (planned_) {
        runChains(pool);
    } else {
        scout(pool);
    }
}

bool Selective::essential() const {
    return firstSample_ == 0 &&
           (credited() == 0 || worklist().done() * kEssentialDivisor < starts_.size());
}

uint64_t Selective::splatsPerUnit() const { return planned_ ? settings_.chainSteps : 0; }

void Selective::scout(const ThreadPool& pool) {
    const Scout::Mix mix =
        spp_ > 0 ? Scout::Mix{1, ratio(searches_, roundSamples())} : Scout::Mix{0, 1};
    Scout scout(job().view, job().raster, split_, survey_, mix);
    while (const std::optional<size_t> taken = take(pool)) {
        const size_t index = *taken;
        if (index >= tracedUnits_) {
            const uint64_t seed = streamSeed(job().seed, SearchStream, round_, index);
            findings_[index] = scout.search(seed, kSearchesPerUnit);
            finish(index);
            continue;
        }
        const uint64_t layers = tracedUnits_ / current_.count(), deepest = current_.deepestUnit();
        const uint64_t first = index % layers * deepest;
        const Tiles::Unit unit =
            current_.unit(index / layers, firstSample_ + first, std::min(deepest, spp_ - first));
        Tiles::Sums sums{};
        findings_[index] = scout.trace(unit, job().seed, sums);
        current_.add(unit, sums);
        finish(index);
    }
}

void Selective::planChains() {
    std::vector<Stray> strays;
    std::vector<double> weights;
    double left = 0, keptSquares = 0, searched = 0;
    brightness_.assign(totals_.brightness.size(), 0);
    for (const Findings& found : findings_) {
        for (const Stray& stray : found.strays) {
            strays.push_back(stray);
            left += weights.emplace_back(stray.weight);
            if (stray.x < 0) searched += stray.weight;
        }
        for (const auto& [cell, sums] : found.survey) nextSurvey_[cell] += sums;
        for (size_t k = 0; k < found.brightness.size(); ++k) brightness_[k] += found.brightness[k];
        keptSquares += found.keptSquares;
        totals_.rays += found.rays;
        totals_.nonFinite += found.nonFinite;
    }
    findings_.clear();
    totals_.bootstrapSamples += searches_;
    nextSurvey_.spp +=
        spp_ > 0 ? static_cast<double>(spp_) : ratio(searches_, job().raster.pixels());
    planned_ = true;
    worklist().reset(0);
    if (spp_ == 0) return;

    const auto samples = static_cast<double>(roundSamples());
    settings_.budget.measure(std::sqrt(keptSquares / samples), left / samples, searched / samples);
    if (!(left > 0)) return;
    const uint64_t chains = chainCount();
    weight_ = left / static_cast<double>(chains * settings_.chainSteps);
    Rng rng(streamSeed(job().seed, PlanStream, round_));
    phase_ = rng.uniform();
    for (const size_t i : resample(weights, chains, rng.uniform())) starts_.push_back(strays[i]);
    worklist().reset(chains);
}

uint64_t Selective::chainCount() const {
    const double steps = settings_.budget.steps() * static_cast<double>(roundSamples());
    return 1 + static_cast<uint64_t>(steps) / settings_.chainSteps;
}

/// Lists the chains that make that many of the round's samples count. Every run of the chains is an
/// even sample of them all, so a share of the chains stands for the same share of the round.
void Selective::want(uint64_t samples) {
    if (samples == wanted_) return;
    const uint64_t before = wanted_ > 0 ? credited() : 0;
    const double share = ratio(samples, roundSamples()) * static_cast<double>(starts_.size());
    if (samples < before || !worklist().limitTo(static_cast<size_t>(std::ceil(share - phase_)))) {
        return;
    }
    credited_ = before;
    wanted_ = samples;
}

/// Of this round's samples, those that count so far.
uint64_t Selective::credited() const {
    if (!planned_) return 0;
    if (worklist().complete()) return wanted_;
    const double share = ratio(worklist().done(), starts_.size());
    return std::max(static_cast<uint64_t>(share * static_cast<double>(roundSamples())), credited_);
}

uint64_t Selective::progress() const { return firstSample_ * job().raster.pixels() + credited(); }

void Selective::runChains(const ThreadPool& pool) {
    SplatQueue film(film_);
    SelectiveState state(job().view, job().raster, split_, settings_.moves);
    std::vector<ChainStats> tallies(totals_.chains.size());
    while (const std::optional<size_t> index = take(pool)) {
        Rng rng(streamSeed(job().seed, ChainStream, round_, *index));
        ChainStats& tally = tallies[static_cast<size_t>(starts_[*index].technique.length())];
        if (state.start(starts_[*index], job().seed, rng)) {
            runChain(state, {}, settings_.chainSteps, weight_, rng, film, tally);
            tally += state.takeJumps();
        } else if (!std::isfinite(state.proposal().importance)) {
            ++tally.nonFinite;
        }
        finish(*index);
    }
    const std::scoped_lock lock(totalsLock_);
    totals_.rays += state.rays();
    for (size_t k = 0; k < tallies.size(); ++k) totals_.chains[k] += tallies[k];
}

void Selective::endRound() {
    if (spp_ > 0) {
        done_.absorb(current_);
        for (size_t k = 0; k < brightness_.size(); ++k) totals_.brightness[k] += brightness_[k];
    }
    survey_ = nextSurvey_;
    firstSample_ += spp_;
    ++round_;
    beginRound();
}

void Selective::develop(std::span<float> image) const {
    if (progress() == 0) return;
    const uint64_t pixels = job().raster.pixels();
    done_.develop(image, ratio(firstSample_ * pixels, progress()));
    if (credited() > 0) current_.develop(image, ratio(credited(), progress()));
    film_.addTo(image, split_.unit * ratio(pixels, progress()));
}

Statistics Selective::statistics() const {
    Statistics out = totals_;
    out.samples = progress();
    for (size_t k = 0; k < out.brightness.size() && progress() > 0; ++k) {
        if (credited() > 0) out.brightness[k] += brightness_[k] * ratio(credited(), roundSamples());
        out.brightness[k] /= static_cast<double>(progress());
    }
    for (const ChainStats& tally : out.chains) out.nonFinite += tally.nonFinite;
    return out;
}

void Selective::transferPlan(Archive& archive) {
    archive.integer(round_);
    archive.integer(firstSample_, Archive::kMostCount / job().raster.pixels());
    archive.integer(totals_.bootstrapSamples);
    for (double& sum : totals_.brightness) archive.weight(sum);
    settings_.budget.transfer(archive);
    survey_.transfer(archive);
    if (archive.reading()) {
        nextSurvey_ = survey_;
        beginRound();
    }
    for (double* value : {&split_.threshold, &split_.unit, &weight_}) archive.weight(*value);
    archive.flag(planned_);
    if (!planned_) return;

    nextSurvey_.transfer(archive);
    brightness_.resize(totals_.brightness.size());
    for (double& sum : brightness_) archive.weight(sum);
    archive.weight(phase_, std::nextafter(1.0, 0.0));
    bool hasChains = !starts_.empty();
    archive.flag(hasChains);
    uint64_t wanted = wanted_, credited = credited_;
    archive.integer(wanted, roundSamples());
    archive.integer(credited, wanted);
    if (!archive.reading()) return;
    findings_.clear();
    starts_.resize(hasChains ? chainCount() : 0);
    worklist().reset(starts_.size());
    want(wanted);
    credited_ = credited;
}

void Selective::transferUnit(Archive& archive, size_t unit) {
    if (planned_) {
        starts_[unit].transfer(archive, job().raster, job().view.maxDepth);
    } else {
        findings_[unit].transfer(archive, job().raster, job().view.maxDepth, survey_.cells());
    }
}

void Selective::transferSums(Archive& archive) {
    archive.addCount(totals_.rays);
    archive.addCount(totals_.nonFinite);
    for (ChainStats& tally : totals_.chains) {
        ChainStats part = tally;
        part.transfer(archive);
        if (archive.reading()) tally += part;
    }
    done_.transfer(archive);
    current_.transfer(archive);
    film_.transfer(archive);
}

} // namespace rjmlt
