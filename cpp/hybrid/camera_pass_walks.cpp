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
    const auto sampleAt = [&](size_t i) {
        const SpecularWalk& walk = specularWalks_[i];
        return PixelSample(plan_->tiles.raster(), walk.x, walk.y, walk.seed, walk.index,
                           walker_.readsWholeBlocks());
    };
    packets_.run(walker_, specularWalks_.size(), sampleAt, [&](size_t i, PixelSample& numbers) {
        const SpecularWalk& walk = specularWalks_[i];
        double specular = 0, narrow = 0;
        tracer_.runSpecular(walker_, numbers, photonRoulette(), [&](const Connection& connection) {
            const Rgb light = connection.value;
            if (!std::isfinite(light.mean())) {
                ++out_.nonFinite;
            } else if (showsLight(tracer_)) {
                const double weight = inViewWeight(walk.cell);
                *walk.sum = *walk.sum + light.wide() * weight;
                specular += light.mean();
                out_.addLight(Estimator::LightsInView, connection.technique.length(),
                              light.mean() * weight);
            } else {
                narrow += addNarrow(walk, connection);
            }
        });
        walk.measured->lightsInView.add(specular, narrow, specularSegments(tracer_.camera()));
    });
}

double CameraPass::narrowLight(const Densities& densities, double value) const {
    if (densities.walk == 0) return 0;
    // Chains are the better way to brighter paths, however many walks there are.
    return tuning::kNarrowLightFactor *
           std::fmin(value * divide(densities).traced * densities.walk / densities.seeding(),
                     tuning::kMostSeedLightInVariance * weights_.brightness());
}

double CameraPass::addNarrow(const SpecularWalk& walk, const Connection& connection) {
    if (plan_->isPilot()) {
        // It has no densities yet. It only looks for highlights, which its other samples are too
        // few to find.
        const double light = connection.value.mean() / (1 + tracer_.otherTechnique());
        walk.measured->light.add(light * plan_->spp());
        return tracer_.length() > 2 ? light : 0;
    }
    const Lights& lights = walker_.lights();
    weights_ = Weights(*plan_, connection.film);
    const Densities densities =
        densitiesOf(densities_, lights, tracer_, connection, weights_.rates());
    const Shares split =
        weights_.shares(lights, tracer_, densities, tracer_.withoutRoulette().mean());
    const PixelRates rates = plan_->rates(walk.cell);
    const Rgb light = connection.value * (split.traced * densities.parts(rates.walks).second /
                                          (rates.traced * rates.walks));
    if (!(light.mean() > 0 && std::isfinite(light.mean()))) return 0;
    *walk.sum = *walk.sum + light.wide();
    walk.measured->light.add(light.mean());
    out_.addLight(Estimator::LightsInView, connection.technique.length(), light.mean());
    return narrowLight(densities, connection.value.mean());
}

} // namespace rjmlt
