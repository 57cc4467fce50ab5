#include "hybrid/camera_pass.h"

#include "mcmc/bootstrap.h"
#include "sampling/thinning.h"

namespace rjmlt {
namespace {

/// A unit takes a fraction of a second, so that a stop is prompt.
constexpr uint64_t kSamplesPerUnit = 2048;

/// The path tracer needs the density of guided emission only for its caustics and seeds.
View withoutEmissionGuide(View view) {
    view.emissionGuide = nullptr;
    return view;
}

/// Moves the four lowest bits to the even places.
unsigned spreadBits(unsigned bits) {
    bits = (bits | bits << 2U) & 0x33U;
    return (bits | bits << 1U) & 0x55U;
}

} // namespace

std::vector<CameraUnit> CameraUnit::list(const RoundPlan& plan) {
    std::vector<CameraUnit> units;
    const Allocation& allocation = plan.allocation;
    const PixelGrid grid = plan.cameraTiles();
    const size_t tiles = grid.size(), stride = spreadingStride(tiles);
    for (size_t i = 0; i < tiles; ++i) {
        const size_t tile = i * stride % tiles;
        uint64_t samples = 0;
        grid.bounds(tile).forEachPixel([&](int x, int y) {
            const size_t cell = allocation.grid().cellOfPixel(x, y);
            samples += allocation.count(cell) + (plan.specularWalks.count(cell) + 3) / 4;
        });
        const uint64_t parts = (samples + kSamplesPerUnit - 1) / kSamplesPerUnit;
        for (uint64_t part = 0; part < parts; ++part) units.push_back({tile, part, parts});
    }
    return units;
}

CameraPass::CameraPass(const View& view, const RoundPlan& plan, const PhotonPass& photons,
                       uint64_t seed)
    : view_(withoutEmissionGuide(plan.view(view))), walker_(view_), wavefront_(view), plan_(&plan),
      seed_(seed), reuses_(plan.reuse.enabled),
      densities_(view_, plan.photonCounts(view.camera), plan.emissionGuide.get()),
      merger_(view_, photons, densities_, densities_.counts().radii),
      connector_(view_, photons, densities_), reuse_(view_, plan, densities_),
      photons_(plan.view(view), densities_.counts(), plan.photonSeed(seed)) {}

UnitOutput CameraPass::run(const CameraUnit& unit, PixelSums& image) {
    const PixelGrid::Bounds tile = plan_->cameraTiles().bounds(unit.tile);
    const int side = plan_->allocation.grid().side();
    const auto indexIn = [&](int x, int y, int cellSide) {
        const int columns = (tile.right - tile.left - 1) / cellSide + 1;
        const int index = (y - tile.top) / cellSide * columns + (x - tile.left) / cellSide;
        return static_cast<size_t>(index);
    };
    out_ = {};
    out_.cells.resize(indexIn(tile.right - 1, tile.bottom - 1, side) + 1);
    rng_ = Rng(streamSeed(seed_, RoundStream::Thinning, plan_->index, unit.tile, unit.part));
    const uint64_t raysBefore = walker_.rays(), reuseBefore = reuse_.rays(),
                   mergingBefore = merger_.rays(), connectingBefore = connector_.rays();
    uint64_t count = 0;

    std::vector<Vec3> sums(static_cast<size_t>(tile.pixels()));
    const std::vector<MortonPixel> pixels = inMortonOrder(tile, plan_->index + unit.part);
    for (uint64_t layer = 0; listSamples(unit, pixels, layer); ++layer) {
        for (Sample& sample : samples_) {
            sample.cell = &out_.cells[indexIn(sample.x, sample.y, side)];
        }
        traceGroup(samples_);
        for (const Sample& sample : samples_) {
            const double mean = (sample.light.x + sample.light.y + sample.light.z) / 3;
            Vec3& sum = sums[indexIn(sample.x, sample.y, 1)];
            sum = sum + sample.light * sample.weight + sample.inView.wide() * sample.inViewWeight;
            sample.cell->lightsInView.add(sample.inView.mean(), sample.narrow,
                                          sample.specularSegments);
            sample.cell->samples.add(
                mean + std::min(tuning::kSeedShareInVariance * sample.seedLight,
                                tuning::kMostSeedLightInVariance * sample.weights.brightness()));
            sample.cell->light.add(mean * sample.weight);
        }
        count += samples_.size();
    }
    Tallies& tallies = out_.tallies;
    const uint64_t traced = walker_.rays();
    tallies[Estimator::PathTracing].rays = traced - raysBefore;
    specularWalks_.clear();
    for (const auto [x, y, morton] : pixels) {
        const size_t cell = plan_->allocation.grid().cellOfPixel(x, y);
        for (auto [i, end] = unit.share(plan_->specularWalks.count(cell)); i < end; ++i) {
            specularWalks_.push_back({x, y, streamSeed(seed_, RoundStream::SpecularWalks, x, y),
                                      plan_->specularWalks.before(cell) + i, cell,
                                      &sums[indexIn(x, y, 1)], &out_.cells[indexIn(x, y, side)]});
        }
    }
    walkSpecular();
    if (!plan_->isPilot()) image.addTile(tile, sums);

    tallies[Estimator::LightsInView].rays = walker_.rays() - traced;
    tallies[Estimator::PathReuse].rays = reuse_.rays() - reuseBefore;
    tallies[Estimator::Connections].rays = connector_.rays() - connectingBefore;
    tallies[Estimator::Merging].rays = merger_.rays() - mergingBefore;
    thin(out_.seeds, 1 + count / UnitOutput::kSamplesPerSeed, rng_.uniform());
    thinEmission(useful_, photons_, rng_, out_);
    return std::move(out_);
}

/// The codes shift by up to a pixel with each `turn`, so that the edges of their blocks do not
/// show.
std::vector<CameraPass::MortonPixel> CameraPass::inMortonOrder(const PixelGrid::Bounds& tile,
                                                               uint64_t turn) {
    const auto bits = [](int place, uint64_t phase) {
        return spreadBits(
            static_cast<unsigned>(std::clamp(place + static_cast<int>(phase % 3) - 1, 0, 15)));
    };
    std::vector<MortonPixel> pixels;
    tile.forEachPixel([&](int x, int y) {
        pixels.push_back(
            {x, y, bits(x - tile.left, turn) | bits(y - tile.top, turn + turn / 3) << 1U});
    });
    std::ranges::stable_sort(pixels, {}, &MortonPixel::morton);
    return pixels;
}

bool CameraPass::listSamples(const CameraUnit& unit, std::span<const MortonPixel> pixels,
                             uint64_t layer) {
    const Allocation& allocation = plan_->allocation;
    samples_.clear();
    for (const auto [x, y, morton] : pixels) {
        const size_t cell = allocation.grid().cellOfPixel(x, y);
        const auto [first, end] = unit.share(allocation.count(cell));
        const uint64_t index = first + layer;
        if (index >= end) continue;
        Sample& sample = samples_.emplace_back();
        sample.x = x;
        sample.y = y;
        sample.morton = morton;
        sample.index = allocation.before(cell) + index;
        sample.weight = 1 / allocation.rate(cell);
        sample.walks = plan_->rates(cell).walks;
        sample.inViewWeight =
            plan_->specularWalks.count(cell) > 0 ? inViewWeight(cell) : sample.weight;
    }
    return !samples_.empty();
}

void CameraPass::traceGroup(std::span<Sample> group) {
    const auto start = [&](PathTracer& walk, size_t i) {
        Sample& sample = group[i];
        const PixelSample numbers =
            PixelSample::interleaved(plan_->tiles.raster(), sample.x, sample.y, seed_, sample.index,
                                     walker_.readsWholeBlocks(), sobolCache_);
        sample.weights = Weights(*plan_, numbers.film());
        if (reuses_) reuse_.beginSample(sample.morton, sample.weight, sample.walks);
        return walk.start(walker_, numbers);
    };
    wavefront_.run(group.size(), start, [&](PathTracer& walk, size_t i) {
        tracer_ = &walk;
        sample_ = &group[i];
        reuse_.select(i);
        const bool waits = walk.resume(
            walker_, [&](const Connection& connection, Rgb value) { addPath(connection, value); },
            [&](Subpath& camera) {
                connect(camera);
                if (reuses_) reuse_.visit(camera, sample_->weights);
                if (merger_.receives(camera)) merge(camera);
            });
        if (!waits) sample_->specularSegments = specularSegments(walk.camera());
        return waits;
    });
    if (!reuses_) return;
    reuse_.resolve(out_);
    for (size_t i = 0; i < group.size(); ++i) {
        group[i].light = group[i].light + reuse_.light(i);
        group[i].cell->caustics.add(reuse_.caustics(i), square(group[i].weights.brightness()));
    }
}

void CameraPass::keep(Estimator estimator, int length, Rgb light, double squares) {
    sample_->light = sample_->light + light.wide();
    out_.addLight(estimator, length, light.mean() * sample_->weight,
                  squares * square(sample_->weight / sample_->weights.brightness()));
}

/// Keeps the path tracer's share of a path. `value` has its MIS weight.
inline void CameraPass::addPath(const Connection& connection, Rgb value) {
    if (!std::isfinite(value.mean())) {
        ++out_.nonFinite;
        return;
    }
    const int length = connection.technique.length();
    if (showsLight(*tracer_)) {
        sample_->inView += value;
        out_.addLight(Estimator::LightsInView, length, value.mean() * sample_->inViewWeight);
        return;
    }
    const Lights& lights = walker_.lights();
    const Densities densities =
        densitiesOf(densities_, lights, *tracer_, connection, sample_->weights.rates());
    const Rgb color = tint();
    const Shares split = sample_->weights.shares(lights, *tracer_, densities,
                                                 (tracer_->withoutRoulette() * color).mean());
    if (split.tracedExcess > 0) addTracedSeed(connection, split.tracedExcess, densities.seeding());
    const Rgb kept = value * color * (split.traced * densities.parts(sample_->walks).first);
    if (connection.technique.light == 0) {
        sample_->narrow +=
            narrowLight(densities, (connection.value * color).mean(), sample_->weights);
    }
    if (sharedVertex(tracer_->camera()) > 0) {
        shareLight(connection, value, kept);
    } else if (reuses_ && sharesSky(lights, *tracer_)) {
        shareSky(kept);
    } else {
        if (isDirectLight(*tracer_)) {
            out_.directLight.add(value.mean() / sample_->weights.brightness(), sample_->weight);
        }
        keep(Estimator::PathTracing, length, kept);
    }
}

void CameraPass::shareLight(const Connection& connection, Rgb value, Rgb unshared) {
    const Subpath& camera = tracer_->camera();
    const int y = reuse_.sharedVertex();
    const double other = tracer_->otherTechnique();
    // Which of the path tracer's two techniques sample the BSDF at y.
    double scattered = 1;
    if (tracer_->length() == y + 1) {
        scattered = (connection.technique.light == 0 ? 1 : other) / (1 + other);
    }
    const bool goesOn = y + 1 < camera.size();
    const PathReuse::Suffix suffix{{value, tracer_->withoutRoulette() * (1 / (1 + other)),
                                    leastWeight(*tracer_, tracer_->emitted(walker_.lights())),
                                    scattered},
                                   unshared,
                                   tracer_->length(),
                                   goesOn ? -camera[y + 1].back : connection.toLight};
    // If the light comes straight to y, its bounce there may be narrow for other samples.
    if (PathDensities::hasPhotons(camera, tracer_->light(), connection) ||
        (tracer_->length() == y + 1 && !isLambertian(camera[y].point))) {
        reuse_.add(suffix, {densities_.upTo(y, camera, tracer_->light(), connection),
                            goesOn ? camera[y + 1].pdf : connection.light.arriving, 1 + other});
    } else {
        reuse_.add(suffix);
    }
}

void CameraPass::shareSky(Rgb unshared) {
    const Point& sky = tracer_->point(tracer_->length());
    const Subpath& camera = tracer_->camera();
    const LightDensities densities = tracer_->lightDensities();
    const double survival = camera.last().survival / camera[tracer_->length() - 1].survival;
    const PathReuse::SkyLight light{sky, walker_.lights().source(sky).color,
                                    densities.sum - densities.scattering, survival, unshared};
    reuse_.add(light);
}

void CameraPass::addTracedSeed(const Connection& connection, double excess, double density) {
    // The summed densities of the bidirectional techniques that the path tracer lacks.
    double others = std::max(connection.otherTechniques - tracer_->otherTechnique(), 0.0);
    if (const EmissionGuide* guide = plan_->emissionGuide.get()) {
        const Point& light = tracer_->point(tracer_->length());
        others *=
            guide->pointRatio(light) *
            guide->rayRatio(light, tracer_->fromLight(), tracer_->point(tracer_->length() - 1).p);
    }
    const double factor =
        sample_->weights.seed(excess, density, 1 + tracer_->otherTechnique() + others);
    const double weight =
        addSeed(connection.technique, connection.value * tint() * factor, ChainSeed::kNoPhoton);
    if (weight == 0) return;
    out_.emission.useful.push_back(
        emissionOf(walker_.lights(), *tracer_, tracer_->fromLight(), weight));
}

double CameraPass::addSeed(Technique technique, Rgb light, uint32_t photon) {
    const Vec2 film = tracer_->camera().film;
    light *= sample_->weights.rates().traced;
    // Samples of several pixels reach a place on the film, each with the weight of its filter.
    const double toImage = plan_->tiles.raster().coverage(film) / plan_->allocation.density(film);
    const double weight = light.mean() * toImage / sample_->weights.brightness();
    if (weight == 0) return 0;
    const Rgb color(light.wide() * (sample_->weight / weight));
    if (!(std::isfinite(weight) && std::isfinite(color.mean()))) {
        ++out_.nonFinite;
        return 0;
    }
    sample_->seedLight += light.mean();
    out_.seeds.push_back(
        {weight, sample_->index, sample_->x, sample_->y, photon, technique, film, color});
    return weight;
}

} // namespace rjmlt
