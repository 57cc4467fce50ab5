// The part of `CameraPass` that takes specular walks.
#include "hybrid/camera_pass.h"

namespace rjmlt {

int CameraPass::specularSegments(const Subpath& camera) {
    int vertex = 1;
    while (vertex + 1 < camera.size() &&
           narrowness(camera[vertex].reversePdf, camera[vertex].specular) > 0) {
        ++vertex;
    }
    return vertex;
}

double CameraPass::inViewWeight(size_t cell) const {
    return static_cast<double>(plan_->allocation.spp()) /
           static_cast<double>(plan_->allocation.count(cell) + plan_->specularWalks.count(cell));
}

void CameraPass::walkSpecular() {
    const auto start = [&](PathTracer& tracer, size_t i) {
        const SpecularWalk& walk = specularWalks_[i];
        const PixelSample numbers(plan_->tiles.raster(), walk.x, walk.y, walk.seed, walk.index,
                                  walker_.readsWholeBlocks());
        return tracer.start(walker_, numbers, photonRoulette());
    };
    wavefront_.run(specularWalks_.size(), start, [&](PathTracer& tracer, size_t i) {
        tracer_ = &tracer;
        SpecularWalk& walk = specularWalks_[i];
        const auto found = [&](const Connection& connection, Rgb) {
            const Rgb light = connection.value;
            if (!std::isfinite(light.mean())) {
                ++out_.nonFinite;
            } else if (showsLight(tracer)) {
                const double weight = inViewWeight(walk.cell);
                *walk.sum = *walk.sum + light.wide() * weight;
                walk.specular += light.mean();
                out_.addLight(Estimator::LightsInView, connection.technique.length(),
                              light.mean() * weight);
            } else {
                walk.narrow += addNarrow(walk, connection);
            }
        };
        if (tracer.resume(walker_, found, [](const Subpath&) {})) return true;
        walk.measured->lightsInView.add(walk.specular, walk.narrow,
                                        specularSegments(tracer.camera()));
        return false;
    });
}

double CameraPass::narrowLight(const Densities& densities, double value, const Weights& weights) {
    if (densities.walk == 0) return 0;
    // Chains are the better way to brighter paths, however many walks there are.
    return tuning::kNarrowLightFactor *
           std::fmin(value * divide(densities).traced * densities.walk / densities.seeding(),
                     tuning::kMostSeedLightInVariance * weights.brightness());
}

double CameraPass::addNarrow(const SpecularWalk& walk, const Connection& connection) {
    if (plan_->isPilot()) {
        // It has no densities yet. It only looks for highlights, which its other samples are too
        // few to find.
        const double light = connection.value.mean() / (1 + tracer_->otherTechnique());
        walk.measured->light.add(light * plan_->spp());
        return tracer_->length() > 2 ? light : 0;
    }
    const Lights& lights = walker_.lights();
    const Weights weights(*plan_, connection.film);
    const Densities densities =
        densitiesOf(densities_, lights, *tracer_, connection, weights.rates());
    const Shares split =
        weights.shares(lights, *tracer_, densities, tracer_->withoutRoulette().mean());
    const PixelRates rates = plan_->rates(walk.cell);
    const Rgb light = connection.value * (split.traced * densities.parts(rates.walks).second /
                                          (rates.traced * rates.walks));
    if (!(light.mean() > 0 && std::isfinite(light.mean()))) return 0;
    *walk.sum = *walk.sum + light.wide();
    walk.measured->light.add(light.mean());
    out_.addLight(Estimator::LightsInView, connection.technique.length(), light.mean());
    return narrowLight(densities, connection.value.mean(), weights);
}

} // namespace rjmlt
