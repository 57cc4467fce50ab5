#include "probes/stage.h"

#include "integrators/integrator.h"

namespace rjmlt::probes {

Stage Stage::make(std::shared_ptr<const Scene> scene, const Lens& lens,
                  std::array<int, 2> resolution, std::array<int, 4> crop, int maxDepth) {
    const Job job = Job::make(std::move(scene), lens, resolution, crop, "box", 1, maxDepth, 0);
    return {job.scene, lens, job.view, nullptr};
}

Stage Stage::guided(std::span<const double> rays) const {
    requireNumbers(rays);
    const int lights = scene->lights.count();
    require(lights > 0, "the scene has no light");
    std::vector<EmissionSample> samples;
    for (size_t i = 0; i + 2 < rays.size(); i += 3) {
        const int light = std::min(static_cast<int>(rays[i] * lights), lights - 1);
        samples.push_back({.weight = 1, .light = light, .u = {rays[i + 1], rays[i + 2]}});
    }
    Stage result{scene, lens, view, std::make_shared<EmissionGuide>(scene->lights, samples)};
    result.view.directLightSampling = true;
    result.view.emissionGuide = result.emissionGuide.get();
    return result;
}

} // namespace rjmlt::probes
