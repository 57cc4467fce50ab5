#include "probes/weights.h"

#include "hybrid/caustics/photon.h"
#include "hybrid/chains/chain_seed.h"
#include "hybrid/weights.h"

namespace rjmlt::probes {
namespace {

struct SharesRow {
    double traced = 0, walks = 0, lightTracing = 0, connections = 0, merging = 0;
    double leastChains = 1, mostChains = 0;
};

/// Makes one path by every technique but the path tracer's.
class Retracer {
public:
    Retracer(const View& view, const RoundPlan& plan)
        : walker_(view), plan_(&plan), densities_(view, plan.photonCounts(view.camera)) {}

    /// False if a walk does not find the path.
    bool addShares(const ChainSeed& seed, SharesRow& row) {
        const int length = seed.technique.length();
        PathNumbers numbers(length);
        seed.replay(plan_->tiles.raster(), 0, 0, walker_.readsWholeBlocks(), numbers);
        if (!found_.trace(walker_, seed.technique, numbers)) return false;
        path_.set(found_);
        weights_ = Weights(*plan_, seed.film);
        for (int s = 0; s <= length; ++s) {
            if (!addChains(seed.technique, Technique::ofLength(length, s), numbers, row)) {
                return false;
            }
        }
        return addPhotons(row);
    }

private:
    bool addChains(Technique from, Technique to, PathNumbers numbers, SharesRow& row) {
        if (path_.weights()[static_cast<size_t>(to.light)] == 0) return true;
        TracedPath other;
        Path path;
        if (!path_.invert(walker_.view(), from, to, rng_, numbers) ||
            !other.trace(walker_, to, numbers)) {
            return false;
        }
        path.set(other);
        const Lights& lights = walker_.lights();
        const Densities densities = densitiesOf(densities_, lights, path, other.camera, other.light,
                                                other.connection, weights_.rates());
        const double share =
            weights_.shares(lights, path, densities, other.connection.value.mean()).chains();
        row.leastChains = std::min(row.leastChains, share);
        row.mostChains = std::max(row.mostChains, share);
        return path.matches(path_);
    }

    /// Walks the path from the light, for as long as a photon path may go on.
    bool addPhotons(SharesRow& row) {
        const int length = path_.length();
        Subpath light(Transport::Importance);
        DensitySums sums;
        for (int i = length; i > 0; --i) {
            Block block;
            if (!path_.invertBlock(walker_.view(), i, -1, rng_, block) ||
                !(i == length ? walker_.start(light, block.numbers())
                              : walker_.extend(light, block))) {
                return false;
            }
            if (light.size() == 2) sums = densities_.leaving(light);
            if (light.size() <= 2) continue;
            const Vertex& last = light[light.size() - 2];
            if (narrowness(last.forwardPdf, last.specular) == 0) break;
            sums.add(densities_.lightBounce(light, light.size() - 2), densities_.counts());
            if (!path_.specular(i)) gather(i, light, sums, row);
        }
        return true;
    }

    /// Adds the techniques that use a photon at vertex `i`.
    void gather(int i, const Subpath& light, const DensitySums& sums, SharesRow& row) {
        const PixelRates rate = weights_.rates();
        Subpath camera(Transport::Radiance);
        camera.resume(found_.camera, 0, 1);
        Connection connection;
        if (i == 1 && walker_.connect(camera, light, {light.size(), 1}, connection)) {
            const Densities densities = densities_.of(camera, light, connection, rate);
            row.lightTracing = weights_.shares(densities, connection.value.mean(), 0).lightTraced;
        }
        camera.resume(found_.camera, 1, i + 1);
        const Photon photon(light, sums, 0, isSharedBeyond(walker_.lights(), light));
        const auto [scattering, value] = photon.scatterAt(camera.last());
        const Densities merged =
            densities_.of(camera, {photon.sums(), DensitySums::Gather::Merge}, scattering, rate);
        if (merged.own > 0) row.merging += mergeShare(merged);
        const Densities connected = densities_.of(
            camera, {photon.sums(), DensitySums::Gather::Connection}, scattering, rate);
        if (!(connected.own > 0)) return;
        const Shares shares = weights_.shares(walker_.lights(), camera, photon.shared(), connected,
                                              (camera.last().throughput * value).mean());
        row.connections += shares.traced * connected.own / connected.traced;
    }

    Walker walker_;
    const RoundPlan* plan_;
    PathDensities densities_;
    Weights weights_;
    TracedPath found_;
    Path path_;
    Rng rng_{0};
};

} // namespace

std::vector<double> techniqueShares(const Stage& stage, const WeightPlan& numbers,
                                    uint32_t samples) {
    require(stage.view.directLightSampling, "the stage must be guided");
    const Raster raster(0, 0, 1, 1, Filter("box"));
    RoundPlan plan(raster);
    plan.allocation.advance(1, {});
    plan.reuse.enabled = true;
    plan.caustics = {numbers.photonPaths, true, true, 1, {numbers.radius, numbers.radius}};
    plan.chains = {{numbers.threshold}, false, 0, 0, numbers.bidirectional ? 1U : 0U};

    View unguided = stage.view; // As in the camera pass.
    unguided.emissionGuide = nullptr;
    Walker walker(unguided);
    const PathDensities densities(unguided, plan.photonCounts(unguided.camera),
                                  stage.view.emissionGuide);
    Retracer retracer(stage.view, plan);
    PathTracer tracer;
    std::vector<double> rows;
    for (uint32_t i = 0; i < samples; ++i) {
        PixelSample::Cache cache;
        PixelSample sample =
            PixelSample::interleaved(raster, 0, 0, 0, i, walker.readsWholeBlocks(), cache);
        const auto found = [&](const Connection& connection, Rgb) {
            if (showsLight(tracer)) return;
            const Weights weights(plan, connection.film);
            const Lights& lights = walker.lights();
            SharesRow row;
            const Densities own =
                densitiesOf(densities, lights, tracer, connection, weights.rates());
            const double share =
                weights.shares(lights, tracer, own, tracer.withoutRoulette().mean()).traced;
            row.traced = share * own.parts(numbers.walks).first;
            row.walks = share * own.parts(numbers.walks).second;
            const ChainSeed seed{.sample = i,
                                 .x = 0,
                                 .y = 0,
                                 .technique = connection.technique,
                                 .film = connection.film};
            if (!retracer.addShares(seed, row)) row.traced = kNothing;
            rows.insert(rows.end(), {row.traced, row.walks, row.lightTracing, row.connections,
                                     row.merging, row.leastChains, row.mostChains});
        };
        tracer.run(walker, sample, found, [](const Subpath&) {});
    }
    return rows;
}

} // namespace rjmlt::probes
