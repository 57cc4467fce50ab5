// The image, the statistics and the saved state of `rjmlt+`, at any point within a round.
#include <numeric>

#include "integrators/hybrid.h"

namespace rjmlt {

// A round's seeds are an estimate of its chains' light: the one that the path tracer would have
// given. So they stand in for the chains that have not run, with a weight inverse to their
// variance.
Hybrid::Credit Hybrid::credit() const {
    if (stage_ == Stage::Light || wanted_ == 0) return {};
    const double wanted = static_cast<double>(wanted_) / static_cast<double>(plan_.samples());
    if (stage_ == Stage::Camera) return {0, seedEfficiency_ * wanted};
    if (worklist().complete()) return {wanted, 0};
    const double done =
        static_cast<double>(worklist().done()) / static_cast<double>(starts_.size());
    return {done, seedEfficiency_ * std::max(wanted - done, 0.0)};
}

uint64_t Hybrid::progress() const {
    if (stage_ == Stage::Light || wanted_ == 0) return finished_;
    if (stage_ == Stage::Chains && worklist().complete()) return finished_ + wanted_;
    const Credit shares = credit();
    double share = shares.chains + shares.seeds;
    if (stage_ == Stage::Camera) {
        // A tile shows only once all its parts are done. Until an image exists, the parts that may
        // not have finished any do not count, so that a render with samples is never all black.
        const size_t units = worklist().count(),
                     unsure = finished_ == 0 ? units - plan_.cameraTiles().size() : 0;
        share *= static_cast<double>(std::max(worklist().done(), unsure) - unsure) /
                 static_cast<double>(units - unsure);
    }
    const auto samples =
        static_cast<uint64_t>(std::ceil(share * static_cast<double>(plan_.samples())));
    return finished_ + std::min(std::max(samples, reported_), wanted_ - 1);
}

/// Which tiles have all of this round's path-traced samples.
std::vector<bool> Hybrid::finishedTiles() const {
    std::vector<bool> finished(plan_.cameraTiles().size(), stage_ != Stage::Light);
    for (size_t unit = 0; stage_ == Stage::Camera && unit < cameraUnits_.size(); ++unit) {
        if (worklist()[unit] != Worklist::State::Done) finished[cameraUnits_[unit].tile] = false;
    }
    return finished;
}

void Hybrid::develop(std::span<float> image) const {
    const Raster& raster = job().raster;
    const auto [chains, seeds] = credit();
    const double before = static_cast<double>(finished_) / static_cast<double>(raster.pixels());
    const double spp = before + (chains + seeds) * plan_.spp();
    if (spp == 0) return;
    const std::vector<bool> finished = finishedTiles();
    const PixelGrid tiles = plan_.cameraTiles();
    const auto counts = [&](int x, int y) { return finished[tiles.cellOfPixel(x, y)]; };
    const auto add = [&](int x, int y, const Vec3& light) {
        float* channels = &image[3 * (static_cast<size_t>(y) * static_cast<size_t>(raster.width()) +
                                      static_cast<size_t>(x))];
        for (int c = 0; c < 3; ++c) channels[c] += static_cast<float>(light[c]);
    };

    film_.addTo(image, filmUnit() / spp);
    const float* pixel = image.data();
    for (int y = 0; y < raster.height(); ++y) {
        for (int x = 0; x < raster.width(); ++x, pixel += 3) {
            if (counts(x, y)) {
                add(x, y, current_.at(x, y) * ((chains + seeds) / spp));
            } else if (before > 0) {
                // This pixel has only the earlier rounds, whose light is scaled up to match.
                add(x, y, Vec3{pixel[0], pixel[1], pixel[2]} * (spp / before - 1));
            }
        }
    }

    if (seeds == 0) return;
    const auto addSeeds = [&](const UnitOutput& output) {
        for (const ChainSeed& seed : output.seeds) {
            const Vec3 light =
                Vec3{seed.color[0], seed.color[1], seed.color[2]} * (seed.weight * seeds / spp);
            const auto addShare = [&](int x, int y, double share) {
                if (counts(x, y)) add(x, y, light * share);
            };
            if (seed.inPixel()) {
                addShare(seed.x, seed.y, 1);
            } else {
                raster.forEachPixel(seed.film, addShare);
            }
        }
    };
    addSeeds(round_);
    for (const UnitOutput& output : outputs_) addSeeds(output);
}

Tallies Hybrid::tallies(double share) const {
    Tallies all = tallies_;
    all.add(round_.tallies, share);
    for (const UnitOutput& output : outputs_) all.add(output.tallies, 0);
    if (share > 0) {
        all[Estimator::Chains].variance +=
            chainRecord_.variance() * history_.chains.squaredStep(stepWeight_);
    }
    return all;
}

double Hybrid::seedSquares(double share) const {
    double squares = seedSquares_;
    for (const ChainSeed& seed : round_.seeds) {
        squares += square(share * seed.weight * plan_.brightness.at(seed.film));
    }
    return squares;
}

Statistics Hybrid::statistics() const {
    Statistics out = totals_;
    out.samples = progress();
    out.nonFinite += round_.nonFinite;
    for (const UnitOutput& output : outputs_) out.nonFinite += output.nonFinite;
    for (const ChainStats& stats : out.chains) out.nonFinite += stats.nonFinite;

    const double share = stage_ == Stage::Chains ? credit().chains + credit().seeds : 0;
    const double samples =
        static_cast<double>(finished_) + share * static_cast<double>(plan_.samples());
    for (size_t k = 0; k < out.brightness.size() && samples > 0; ++k) {
        if (k < round_.brightness.size()) out.brightness[k] += share * round_.brightness[k];
        out.brightness[k] /= samples;
    }

    const Tallies all = tallies(share);
    out.rays += all.rays();
    const double perSample = samples > 0 ? 1 / samples : 0;
    const auto pixels = static_cast<double>(job().raster.pixels());
    for (size_t i = 0; i < kEstimatorNames.size(); ++i) {
        const Tally& tally = all[static_cast<Estimator>(i)];
        out.techniques.push_back({kEstimatorNames[i], tally.light * perSample, tally.rays,
                                  tally.variance * square(perSample) * pixels});
    }
    // The chains' brightness is the sum of their seeds.
    const double light =
        std::accumulate(out.brightness.begin(), out.brightness.end(), 0.0) * samples;
    const double squares = seedSquares(share);
    if (squares > 0 && light > 0) out.effectiveSamples = square(light) / squares;
    return out;
}

void Hybrid::continueFrom(std::span<const float> image, const Statistics& statistics) {
    const Raster& raster = job().raster;
    require(isNew() && !continued_, "only a new render can continue from an image");
    require(image.size() == 3 * raster.pixels() && statistics.samples <= Archive::kMostCount &&
                statistics.brightness.size() == totals_.brightness.size() &&
                statistics.chains.size() == totals_.chains.size(),
            "the image or its statistics do not fit the render");
    continued_ = true;
    finished_ = statistics.samples;
    totals_ = statistics;
    totals_.techniques.clear();
    totals_.effectiveSamples.reset();
    for (double& sum : totals_.brightness) sum *= static_cast<double>(finished_);
    for (ChainStats& stats : totals_.chains) stats.nonFinite = 0;
    const auto samples = static_cast<double>(finished_);
    const double spp = samples / static_cast<double>(raster.pixels());
    for (const TechniqueStatistics& given : statistics.techniques) {
        const auto* name = std::ranges::find(kEstimatorNames, given.name);
        require(name != kEstimatorNames.end() && given.rays <= totals_.rays,
                "the statistics name a technique that does not fit the render");
        tallies_[static_cast<Estimator>(name - kEstimatorNames.begin())] = {
            given.light * samples, given.variance * samples * spp, given.rays};
        totals_.rays -= given.rays;
    }
    const float* pixel = image.data();
    for (int y = 0; y < raster.height(); ++y) {
        for (int x = 0; x < raster.width(); ++x, pixel += 3) {
            film_.addToPixel(x, y, Vec3{pixel[0], pixel[1], pixel[2]} * spp);
        }
    }
}

void Hybrid::transferPlan(Archive& archive) {
    plan_.transfer(archive, job().scene->lights);
    auto stage = static_cast<uint8_t>(stage_);
    archive.integer(stage, static_cast<uint64_t>(Stage::Chains));
    archive.flag(continued_);
    archive.integer(finished_);
    uint64_t wanted = wanted_, reported = reported_;
    archive.integer(wanted, plan_.samples());
    archive.integer(reported, wanted);
    archive.weight(seedEfficiency_, 1);
    archive.weight(filmUnit_);
    archive.weight(stepWeight_);
    archive.weight(phase_, kBelowOne);
    uint64_t chains = starts_.size();
    archive.integer(chains, 1 + 64 * plan_.samples() / settings_.chainSteps);
    LargeVector<Photon> read;
    if (static_cast<Stage>(stage) == Stage::Camera) {
        archive.list(archive.reading() ? read : photons_->photons,
                     [&](Photon& photon) { photon.transfer(archive); });
    }
    if (!archive.reading()) return;

    beginRound();
    if (static_cast<Stage>(stage) == Stage::Camera) setPhotons(std::move(read));
    if (static_cast<Stage>(stage) == Stage::Chains) {
        stage_ = Stage::Chains;
        outputs_.clear();
        starts_.resize(chains);
        worklist().reset(chains);
    }
    want(wanted);
    reported_ = reported;
}

void Hybrid::transferUnit(Archive& archive, size_t unit) {
    if (stage_ == Stage::Chains) {
        starts_[unit].transfer(archive, job().raster, job().view.maxDepth);
    } else {
        outputs_[unit].transfer(archive, job().raster, job().view);
    }
}

void Hybrid::transferSums(Archive& archive) {
    history_.transfer(archive, settings_, job().scene->lights);
    UnitOutput read;
    (archive.reading() ? read : round_).transfer(archive, job().raster, job().view);
    round_.append(read);
    for (uint64_t* count : {&totals_.rays, &totals_.nonFinite, &totals_.bootstrapSamples}) {
        archive.addCount(*count);
    }
    for (double& sum : totals_.brightness) archive.addSum(sum);
    for (ChainStats& stats : totals_.chains) {
        ChainStats part = stats;
        part.transfer(archive);
        if (archive.reading()) stats += part;
    }
    Tallies tallies = tallies_;
    tallies.transfer(archive);
    if (archive.reading()) tallies_.add(tallies);
    archive.addSum(seedSquares_);
    chainRecord_.transfer(archive);
    current_.transfer(archive);
    film_.transfer(archive);
}

} // namespace rjmlt
