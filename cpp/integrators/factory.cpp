// Creates jobs and integrators from Python's arguments, and checks those.
#include "integrators/bdpt.h"
#include "integrators/hybrid.h"
#include "integrators/integrator.h"
#include "integrators/light_tracer.h"
#include "integrators/metropolis.h"
#include "integrators/per_pixel.h"
#include "integrators/pt.h"
#include "mcmc/kelemen.h"
#include "mcmc/multiplexed.h"

namespace rjmlt {
namespace {

constexpr int kMaxSide = 1 << 16, kMaxPixels = 1 << 28, kMaxDepth = 1024;

ChainSettings chainSettings(Parameters& p) {
    return {{p.number("large_step", 0, 1), 0},
            p.number("bootstrap", std::numeric_limits<double>::min(), 16),
            {}};
}

std::unique_ptr<Integrator> makeMultiplexed(Job job, Parameters& p, bool jumps) {
    ChainSettings settings = chainSettings(p);
    if (p.has("brightness")) settings.brightness = p.list("brightness", 0, Parameters::kHuge);
    if (jumps) settings.mix.jump = p.number("jump", 0, 1);
    const MultiplexedState::Options options{!jumps, jumps && p.flag("verify_jumps")};
    return std::make_unique<Metropolis<MultiplexedState>>(std::move(job), settings, options);
}

std::unique_ptr<Integrator> makeHybrid(Job job, Parameters& p) {
    const auto ifGiven = [&](const std::string& name, double low, double high) {
        return p.has(name) ? std::optional(p.number(name, low, high)) : std::nullopt;
    };
    const HybridSettings settings{.threshold = ifGiven("threshold", 0, Parameters::kHuge),
                                  .steps = ifGiven("steps", 0, 64),
                                  .evenNoise = p.flag("even_noise"),
                                  .chainSteps =
                                      static_cast<uint64_t>(p.number("chain_steps", 8, 65536)),
                                  .jump = p.number("jump", 0, 1),
                                  .partialStep = p.number("partial_step", 0, 1),
                                  .tilt = p.number("tilt", 0.01, 1),
                                  .adaptiveSampling = p.flag("adaptive_sampling"),
                                  .specularWalks = p.flag("specular_walks"),
                                  .pathReuse = p.flag("path_reuse"),
                                  .lightTracing = p.flag("light_tracing"),
                                  .connections = p.flag("connections"),
                                  .merging = p.flag("merging"),
                                  .emissionGuiding = p.flag("emission_guiding"),
                                  .chains = p.flag("chains"),
                                  .bidirectionalSeeds = p.flag("bidirectional_seeds")};
    return std::make_unique<Hybrid>(std::move(job), settings);
}

std::unique_ptr<Integrator> makeByName(std::string_view name, Job job, Parameters& p) {
    if (name == "pt") {
        job.view.directLightSampling = true;
        return std::make_unique<PerPixel<Pt>>(std::move(job));
    }
    if (name == "light") return std::make_unique<PerPixel<LightTracer>>(std::move(job));
    if (name == "bdpt") {
        Bdpt::Options options;
        if (p.has("technique")) {
            options.only = static_cast<int>(p.number("technique", 0, kMaxDepth));
        }
        return std::make_unique<PerPixel<Bdpt>>(std::move(job), options);
    }
    if (name == "rjmlt+") return makeHybrid(std::move(job), p);
    if (name == "pssmlt") {
        return std::make_unique<Metropolis<KelemenState>>(std::move(job), chainSettings(p));
    }
    require(name == "mmlt" || name == "rjmlt", inQuotes(name) + " is not an integrator");
    return makeMultiplexed(std::move(job), p, name == "rjmlt");
}

} // namespace

Job Job::make(std::shared_ptr<const Scene> scene, const Lens& lens, std::array<int, 2> resolution,
              std::array<int, 4> crop, std::string_view filter, int minLength, int maxDepth,
              uint64_t seed) {
    require(scene != nullptr, "there is no scene");
    for (size_t axis = 0; axis < 2; ++axis) {
        require(resolution[axis] >= 1 && resolution[axis] <= kMaxSide,
                "each side of the image must be between 1 and 65536 pixels");
        require(crop[axis] >= 0 && crop[axis + 2] >= 1 &&
                    crop[axis + 2] <= resolution[axis] - crop[axis],
                "the crop window must lie inside the image");
    }
    require(int64_t{crop[2]} * crop[3] <= kMaxPixels, "an image may have 2^28 pixels: crop it");
    require(minLength >= 1 && minLength <= maxDepth && maxDepth <= kMaxDepth,
            "depths must satisfy 1 <= min_depth <= max_depth <= 1024");
    Raster raster(crop[0], crop[1], crop[2], crop[3], Filter(filter));
    const Vec2 size{static_cast<double>(resolution[0]), static_cast<double>(resolution[1])};
    const View view{scene.get(), Camera(lens, size, raster.window()), minLength, maxDepth};
    return {std::move(scene), std::move(raster), view, seed};
}

std::unique_ptr<Integrator> Integrator::make(std::string_view name, Job job, Parameters& settings) {
    std::unique_ptr<Integrator> integrator = makeByName(name, std::move(job), settings);
    settings.requireAllTaken();
    return integrator;
}

} // namespace rjmlt
