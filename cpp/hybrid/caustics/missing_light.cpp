#include "hybrid/caustics/missing_light.h"

#include "hybrid/caustics/preview.h"
#include "paths/bidirectional.h"
#include "sampling/thinning.h"

namespace rjmlt {
namespace {

constexpr uint32_t kProposalWalks = 256, kProbePhotons = 4096, kProbeSamples = 1024;

/// Whether two vertices in a row are not specular, among those up to the last one.
bool hasConnection(const Subpath& path) {
    const auto specular = [&](int i) { return i > 0 && i < path.size() - 1 && path[i].specular; };
    for (int i = 0; i + 1 < path.size(); ++i) {
        if (!specular(i) && !specular(i + 1)) return true;
    }
    return false;
}

bool hasExtent(const Lights& lights, int light) {
    Point point;
    lights.samplePoint(light, {}, point);
    return lights.canBeHit(point);
}

bool hasLightWithoutExtent(const Lights& lights) {
    for (int light = 0; light < lights.count(); ++light) {
        if (!hasExtent(lights, light)) return true;
    }
    return false;
}

std::vector<EmissionSample> proposals(const View& view) {
    Walker walker(view);
    Subpath camera(Transport::Radiance);
    Rng rng(0);
    std::vector<EmissionSample> samples;
    for (uint32_t i = 0; i < kProposalWalks && walker.rays() < 8 * uint64_t{kProposalWalks}; ++i) {
        BidirectionalSample::walk(walker, camera, SeededBlocks(i));
        proposeEmission(*view.scene, camera, rng, samples);
    }
    std::erase_if(samples, [&](const EmissionSample& sample) {
        return hasExtent(view.scene->lights, sample.light);
    });
    thin(samples, samples.size() / 2, 0.5);
    return samples;
}

} // namespace

double missingLight(const View& view, Techniques techniques) {
    const bool hasPhotons = hasLightWithoutExtent(view.scene->lights);
    if (view.scene->lights.count() == 0 ||
        !(hasPhotons || techniques == Techniques::LightTracing)) {
        return 0;
    }
    // With so few photons, they take only the light that the path tracer has no density for.
    constexpr double kRate = 1e-20;
    Preview preview(view, kRate, hasPhotons ? proposals(view) : std::vector<EmissionSample>(), 0);
    // By photon: whether its part of the path has no place where the techniques can connect.
    std::vector<bool> blocked;
    preview.tracePhotons(hasPhotons ? kProbePhotons : 0, [&](const Subpath& light) {
        blocked.push_back(
            !view.scene->lights.canBeHit(light[0].point) &&
            (techniques == Techniques::PathTracing ? light[1].specular : !hasConnection(light)));
    });
    if (techniques != Techniques::LightTracing && std::ranges::count(blocked, true) == 0) return 0;

    double total = 0, missing = 0;
    const auto add = [&](const Subpath& camera, double light, bool missed) {
        if (techniques == Techniques::LightTracing) {
            missed = camera[0].specular || (camera.size() > 2 && camera[1].specular);
        }
        total += light;
        if (missed) missing += light;
    };
    preview.render(
        kProbeSamples, [&](const Subpath& camera, double light) { add(camera, light, false); },
        [&](const Subpath& camera, double light, size_t photon) {
            add(camera, light,
                blocked[photon] &&
                    (techniques == Techniques::PathTracing || !hasConnection(camera)));
        });
    return total > 0 ? missing / total : 0;
}

} // namespace rjmlt
