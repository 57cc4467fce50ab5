#include "probes/path_tracer_terms.h"

#include "paths/path_tracer.h"
#include "hybrid/chains/chain_seed.h"
#include "hybrid/plan.h"

namespace rjmlt::probes {
namespace {

using TermsRow = std::array<double, 6>;

template <class AnyPath>
TermsRow termsOf(const Lights& lights, const AnyPath& path, Technique technique, double value,
                 double emitted) {
    constexpr CausticShares kCaustics{.minRadiance = 0, .connectable = 0.25, .unconnectable = 0.5};
    const LightDensities densities = path.lightDensities();
    return {
        static_cast<double>(technique.light),  densities.scattering, densities.sum, value, emitted,
        kCaustics.share(lights, path, emitted)};
}

TermsRow replayedTerms(Walker& walker, const Raster& raster, const ChainSeed& seed) {
    PathNumbers numbers(seed.technique.length());
    seed.replay(raster, 0, walker.readsWholeBlocks(), numbers);
    TracedPath traced;
    if (!traced.trace(walker, seed.technique, numbers)) {
        TermsRow nothing;
        nothing.fill(kNothing);
        return nothing;
    }
    Path path;
    path.set(traced);
    const Lights& lights = walker.lights();
    return termsOf(lights, path, seed.technique, overPathTracerDensity(path, traced.connection),
                   lights.source(path.point(path.length())).color.mean());
}

} // namespace

PathTracerTerms pathTracerTerms(const Stage& stage, uint32_t samples) {
    require(stage.view.directLightSampling, "the stage must be guided");
    View unguided = stage.view; // As in the camera pass.
    unguided.emissionGuide = nullptr;
    Walker walker(unguided), replayer(stage.view);
    const Raster raster(0, 0, 1, 1, Filter("box"));
    PathTracer tracer({});
    PathTracerTerms terms;
    for (uint32_t i = 0; i < samples; ++i) {
        PixelSample::Cache cache;
        PixelSample sample =
            PixelSample::interleaved(raster, 0, 0, 0, i, walker.readsWholeBlocks(), cache);
        tracer.run(walker, sample, [&](const Connection& connection, Rgb) {
            if (showsLight(tracer)) return;
            const Lights& lights = walker.lights();
            const TermsRow fast = termsOf(lights, tracer, connection.technique,
                                          tracer.overOwnDensities().mean(), tracer.emitted(lights));
            const ChainSeed seed{0, i, 0, 0, connection.technique, connection.film, {}};
            const TermsRow plain = replayedTerms(replayer, raster, seed);
            terms.fast.insert(terms.fast.end(), fast.begin(), fast.end());
            terms.plain.insert(terms.plain.end(), plain.begin(), plain.end());
        });
    }
    return terms;
}

} // namespace rjmlt::probes
