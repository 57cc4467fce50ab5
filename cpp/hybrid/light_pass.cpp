#include "hybrid/light_pass.h"

#include "hybrid/weights.h"
#include "sampling/thinning.h"

namespace rjmlt {

void thinEmission(std::vector<UsefulPhoton>& useful, PhotonTracer& photons, Rng& rng,
                  UnitOutput& out) {
    std::vector<EmissionSample>& emission = out.emission.useful;
    thin(useful, UnitOutput::kMostEmission, rng.uniform());
    for (const auto [weight, path] : useful) emission.push_back(photons.emission(path, weight));
    useful.clear();
    thin(emission, UnitOutput::kMostEmission, rng.uniform());
}

UnitOutput LightPass::run(size_t unit) {
    out_ = {};
    const size_t firstPhotonUnit = bidirectionalUnits(*plan_);
    if (unit < firstPhotonUnit) {
        const uint64_t first = unit * kBidirectionalPerUnit;
        findSeeds(first,
                  std::min(first + kBidirectionalPerUnit, plan_->chains.bidirectionalSamples));
    } else {
        const uint64_t first = (unit - firstPhotonUnit) * kPhotonPathsPerUnit;
        tracePhotons(first, std::min(first + kPhotonPathsPerUnit, plan_->caustics.photonPaths));
    }
    return std::move(out_);
}

void LightPass::findSeeds(uint64_t first, uint64_t end) {
    const uint64_t raysBefore = walker_.rays();
    Rng rng(streamSeed(seed_, RoundStream::Thinning, plan_->index, first));
    for (uint64_t i = first; i < end; ++i) {
        const uint64_t sample = streamSeed(seed_, RoundStream::Bidirectional, plan_->index, i);
        paths_.run(walker_, SeededBlocks(sample),
                   [&](const Connection& connection) { addBidirectional(connection, sample); });
        proposeEmission(*view_.scene, paths_.camera(), rng, out_.emission.proposed);
    }
    out_.tallies[Estimator::Chains].rays = walker_.rays() - raysBefore;
    thin(out_.seeds, end - first, rng.uniform());
    thin(out_.emission.useful, end - first, rng.uniform());
}

void LightPass::addBidirectional(const Connection& connection, uint64_t sample) {
    if (!std::isfinite(connection.weighted().mean())) {
        ++out_.nonFinite;
        return;
    }
    const auto [s, t] = connection.technique;
    const Subpath& camera = paths_.camera();
    const Subpath& light = paths_.light(view_, connection.technique);
    path_.set(camera, light, connection);
    if (showsLight(path_)) return;
    const Lights& lights = walker_.lights();
    const Weights weights(*plan_, connection.film);
    const double all = 1 + connection.otherTechniques;
    // The pilot adds nothing to the image. It measures all the light, and so seeds all of it.
    double factor = weights.seed(1, 0, all);
    if (!plan_->isPilot()) {
        const double survival = camera[t - 1].survival * (s > 0 ? light[s - 1].survival : 1);
        const Densities densities = densitiesOf(photons_.densities(), lights, path_, camera, light,
                                                connection, weights.rates());
        const Shares shares =
            weights.shares(lights, path_, densities, connection.value.mean() * survival);
        factor = weights.seed(shares.tracedExcess, densities.seeding(), all) +
                 weights.seed(shares.lightTracedExcess, densities.lightTraced, all);
    }
    if (!(factor > 0)) return;
    const double weight =
        addSeed({.sample = sample, .technique = connection.technique, .film = connection.film},
                connection.value * factor, weights.brightness());
    if (weight == 0) return;
    out_.emission.useful.push_back(
        emissionOf(lights, path_, -path_.toNext(path_.length() - 1), weight));
}

double LightPass::addSeed(ChainSeed seed, Rgb light, double brightness) {
    seed.weight = light.mean() * plan_->tiles.raster().coverage(seed.film) / brightness;
    if (seed.weight == 0) return 0;
    seed.color = Rgb(light.wide() * (1 / seed.weight));
    if (!(std::isfinite(seed.weight) && std::isfinite(seed.color.mean()))) {
        ++out_.nonFinite;
        return 0;
    }
    out_.seeds.push_back(seed);
    return seed.weight;
}

void LightPass::tracePhotons(uint64_t first, uint64_t end) {
    const uint64_t raysBefore = photons_.rays();
    wavefront_.run(
        end - first,
        [&](PhotonPath& path, size_t i) {
            return photons_.start(path, static_cast<uint32_t>(first + i));
        },
        [&](PhotonPath& path, size_t) {
            return photons_.resume(
                path, [&] { return addPhoton(path); }, [&] { addLightTraced(path); });
        });
    out_.tallies[Estimator::LightTracing].rays = photons_.rays() - raysBefore;
    out_.photons.shrink_to_fit();
    out_.splats.shrink_to_fit();
    Rng rng(streamSeed(seed_, RoundStream::Photons, plan_->index, first));
    thin(out_.seeds, 1 + (end - first) / UnitOutput::kSamplesPerSeed, rng.uniform());
    thinEmission(useful_, photons_, rng, out_);
}

bool LightPass::addPhoton(const PhotonPath& path) {
    const PhotonCounts& counts = photons_.densities().counts();
    const Photon photon(path.light(), path.sums(), path.index(),
                        isSharedBeyond(walker_.lights(), path.light()));
    if (!photon.isValid()) {
        ++out_.nonFinite;
        return false;
    }
    if (counts.connections + counts.merges > 0 &&
        photon.depth() + (counts.mergesAnywhere ? 1 : 2) <= view_.maxDepth) {
        out_.photons.push_back(photon);
    }
    return counts.lightTracing > 0;
}

void LightPass::addLightTraced(const PhotonPath& photon) {
    const Subpath& light = photon.light();
    const Connection& connection = photon.connection();
    const uint32_t path = photon.index();
    const Weights weights(*plan_, connection.film);
    const Densities densities =
        photons_.densities().of(photon.lens(), light, connection, weights.rates());
    // A photon's roulette is part of the densities.
    const Rgb value = connection.value * light.last().survival;
    const Shares shares = weights.shares(densities, value.mean(), 0);
    const Rgb color =
        value * (shares.lightTraced / (densities.lightTraced * weights.rates().traced));
    const double mean = color.mean() * plan_->tiles.raster().coverage(connection.film);
    if (!std::isfinite(mean)) {
        ++out_.nonFinite;
        return;
    }
    if (mean > 0) out_.splats.push_back({connection.film, color});
    out_.addLight(Estimator::LightTracing, connection.technique.length(), mean);
    double useful = mean / weights.brightness();
    if (shares.lightTracedExcess > 0) {
        const double factor = weights.seed(shares.lightTracedExcess, densities.lightTraced,
                                           1 + connection.otherTechniques);
        useful +=
            addSeed({.photon = path, .technique = connection.technique, .film = connection.film},
                    value * factor, weights.brightness());
    }
    if (useful > 0) useful_.push_back({useful, path});
}

} // namespace rjmlt
