#include "hybrid/light_pass.h"

#include "sampling/thinning.h"

namespace rjmlt {

void thinEmission(std::vector<UsefulPhoton>& useful, PhotonTracer& photons, Rng& rng,
                  UnitOutput& out) {
    constexpr size_t kSamplesPerUnit = 48;
    thin(useful, kSamplesPerUnit, rng.uniform());
    for (const auto [weight, path] : useful) out.emission.push_back(photons.emission(path, weight));
    useful.clear();
    thin(out.emission, kSamplesPerUnit, rng.uniform());
}

UnitOutput LightPass::run(size_t unit) {
    const size_t firstPhotonUnit = bidirectionalUnits(*plan_);
    if (unit < firstPhotonUnit) {
        const uint64_t first = unit * kBidirectionalPerUnit;
        return findSeeds(first,
                         std::min(first + kBidirectionalPerUnit, plan_->bidirectionalSamples));
    }
    const uint64_t first = (unit - firstPhotonUnit) * kPhotonPathsPerUnit;
    return tracePhotons(first, std::min(first + kPhotonPathsPerUnit, plan_->photonPaths));
}

UnitOutput LightPass::findSeeds(uint64_t first, uint64_t end) {
    UnitOutput out;
    const uint64_t raysBefore = walker_.rays();
    Rng rng(streamSeed(seed_, RoundStream::Thinning, plan_->index, first));
    for (uint64_t i = first; i < end; ++i) {
        const uint64_t sample = streamSeed(seed_, RoundStream::Bidirectional, plan_->index, i);
        paths_.run(walker_, SeededBlocks(sample),
                   [&](const Connection& connection) { addSeed(connection, sample, out); });
        proposeEmission(*view_.scene, plan_->caustics, paths_.camera(), rng, out.proposedEmission);
    }
    out.rays = walker_.rays() - raysBefore;
    thin(out.seeds, end - first, rng.uniform());
    thin(out.emission, end - first, rng.uniform());
    if (!plan_->isPilot()) thin(out.proposedEmission, 8, rng.uniform());
    return out;
}

void LightPass::addSeed(const Connection& connection, uint64_t sample, UnitOutput& out) {
    const Rgb value = connection.weighted();
    if (!std::isfinite(value.mean())) {
        ++out.nonFinite;
        return;
    }
    const auto [s, t] = connection.technique;
    const Subpath& light = paths_.light(view_, connection.technique);
    path_.set(paths_.camera(), light, connection);
    if (showsLight(path_)) return;
    const Lights& lights = walker_.lights();
    const Point& lightPoint = path_.point(path_.length());
    const double emitted = lights.source(lightPoint).color.mean();
    const double survival = paths_.camera()[t - 1].survival * (s > 0 ? light[s - 1].survival : 1);
    const double level = plan_->brightness.at(connection.film);
    // The pilot adds nothing to the image. It measures all the light, and so seeds all of it.
    const double share =
        plan_->isPilot()
            ? 1
            : plan_
                  ->split(lights, path_, overPathTracerDensity(path_, connection) * survival,
                          emitted, connection.film, level)
                  .chains;
    if (!(share > 0)) return;

    // The balance heuristic, between all bidirectional and all path-traced samples.
    const double density =
        plan_->allocation.density(connection.film) * (path_.weights()[0] + path_.weights()[1]) +
        plan_->bidirectionalDensity();
    const double coverage = plan_->tiles.raster().coverage(connection.film);
    const double weight = value.mean() * share * coverage / (density * level);
    if (!(weight > 0)) return;
    const Rgb color = value * (1 / value.mean()) * (level / coverage);
    if (!(std::isfinite(weight) && std::isfinite(color.mean()))) {
        ++out.nonFinite;
        return;
    }
    out.seeds.push_back({weight, sample, -1, -1, connection.technique, connection.film, color});
    if (plan_->caustics.emitsPhotons(lights, lightPoint, emitted)) {
        out.emission.push_back(
            emissionOf(lights, path_, -path_.toNext(path_.length() - 1), weight));
    }
}

UnitOutput LightPass::tracePhotons(uint64_t first, uint64_t end) {
    UnitOutput out;
    const uint64_t raysBefore = photons_.rays();
    const Raster& raster = plan_->tiles.raster();
    const double scale = static_cast<double>(plan_->samples()) * raster.overscan() /
                         static_cast<double>(plan_->photonPaths);
    std::vector<UsefulPhoton> useful;
    Connection connection;
    for (auto path = static_cast<uint32_t>(first); path < end; ++path) {
        photons_.trace(path, [&](const Subpath& light) {
            const Photon photon(light, path);
            if (!photon.isValid()) {
                ++out.nonFinite;
                return;
            }
            if (plan_->caustics.merges() && photon.depth() + 2 <= view_.maxDepth) {
                out.photons.push_back(photon);
            }
            if (!photons_.connectToLens(connection)) return;
            const Rgb color = connection.value * scale;
            const double mean = color.mean() * raster.coverage(connection.film);
            if (!std::isfinite(mean)) {
                ++out.nonFinite;
                return;
            }
            out.splats.push_back({connection.film, color});
            out.addBrightness(connection.technique.length(), mean);
            useful.push_back({mean / plan_->brightness.at(connection.film), path});
        });
    }
    out.rays = out.photonRays = photons_.rays() - raysBefore;
    out.photons.shrink_to_fit();
    out.splats.shrink_to_fit();
    Rng rng(streamSeed(seed_, RoundStream::Photons, plan_->index, first));
    thinEmission(useful, photons_, rng, out);
    return out;
}

} // namespace rjmlt
