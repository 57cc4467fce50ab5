#include "hybrid/camera_pass.h"

#include "mcmc/bootstrap.h"
#include "sampling/thinning.h"

namespace rjmlt {
namespace {

/// A unit takes a fraction of a second, so that a stop is prompt.
constexpr uint64_t kSamplesPerUnit = 2048;
/// A unit leaves at most one seed for this many samples, which bounds a round's memory.
constexpr uint64_t kSamplesPerSeed = 16;
/// Chains leave some of their seeds' noise in the image, so a sample's variance is measured with
/// this share of its seeds.
constexpr double kSeedLightThatStays = 0.2;
/// Relative to the brightness estimate. Many chains start from a brighter seed and spread its
/// light, and one such seed would otherwise set the variance of the whole image.
constexpr double kMostSeedLightThatStays = 10;

/// The path tracer needs the density of guided emission only for its few seeds.
View withoutEmissionGuide(View view) {
    view.emissionGuide = nullptr;
    return view;
}

/// The number of segments up to the first vertex that is not specular, and at least one.
int specularSegments(const Subpath& camera) {
    int vertex = 1;
    while (vertex + 1 < camera.size() && camera[vertex].specular) ++vertex;
    return vertex;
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
    : view_(withoutEmissionGuide(plan.view(view))), walker_(view_), plan_(&plan), seed_(seed),
      merges_(!photons.photons.empty()), reuses_(plan.reuses), merger_(view_, photons),
      reuse_(view_, plan),
      photons_(plan.view(view), plan.caustics, streamSeed(seed, RoundStream::Photons, plan.index)) {
}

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
    const uint64_t raysBefore = rays(), reuseBefore = reuse_.rays();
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
            sample.cell->lightsInView.add(sample.inView.mean(), sample.specularSegments);
            sample.cell->samples.add(mean + std::min(kSeedLightThatStays * sample.seedLight,
                                                     kMostSeedLightThatStays * sample.level));
            sample.cell->light.add(mean * sample.weight);
        }
        count += samples_.size();
    }
    out_.pathTracerCost += static_cast<double>(rays() - raysBefore);
    specularWalks_.clear();
    for (const auto [x, y, morton] : pixels) {
        const size_t cell = plan_->allocation.grid().cellOfPixel(x, y);
        for (auto [i, end] = unit.share(plan_->specularWalks.count(cell)); i < end; ++i) {
            specularWalks_.push_back({x, y, streamSeed(seed_, RoundStream::SpecularWalks, x, y),
                                      plan_->specularWalks.before(cell) + i, inViewWeight(cell),
                                      &sums[indexIn(x, y, 1)],
                                      &out_.cells[indexIn(x, y, side)].lightsInView});
        }
    }
    walkSpecular();
    if (!plan_->isPilot()) image.addTile(tile, sums);

    out_.rays = rays() - raysBefore + reuse_.rays() - reuseBefore;
    thin(out_.seeds, 1 + count / kSamplesPerSeed, rng_.uniform());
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
        sample.inViewWeight =
            plan_->specularWalks.count(cell) > 0 ? inViewWeight(cell) : sample.weight;
    }
    return !samples_.empty();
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
        double found = 0;
        tracer_.runSpecular(walker_, numbers, [&](const Connection& connection) {
            const Rgb light = connection.value;
            if (!std::isfinite(light.mean())) {
                ++out_.nonFinite;
                return;
            }
            *walk.sum = *walk.sum + light.wide() * walk.weight;
            found += light.mean();
            out_.addBrightness(connection.technique.length(), light.mean() * walk.weight);
        });
        walk.measured->add(found, specularSegments(tracer_.camera()));
    });
}

void CameraPass::traceGroup(std::span<Sample> group) {
    const auto sampleAt = [&](size_t i) {
        return PixelSample::interleaved(plan_->tiles.raster(), group[i].x, group[i].y, seed_,
                                        group[i].index, walker_.readsWholeBlocks(), sobolCache_);
    };
    packets_.run(walker_, group.size(), sampleAt, [&](size_t i, PixelSample& numbers) {
        sample_ = &group[i];
        if (reuses_) reuse_.beginSample(sample_->morton, sample_->weight);
        tracer_.run(
            walker_, numbers,
            [&](const Connection& connection, Rgb value) { addPath(connection, value); },
            [&](Subpath& camera) {
                if (reuses_) reuse_.visit(camera);
                if (merges_) merge(camera);
            });
        sample_->specularSegments = specularSegments(tracer_.camera());
    });
    if (!reuses_) return;
    reuse_.resolve(out_);
    for (size_t i = 0; i < group.size(); ++i) group[i].light = group[i].light + reuse_.light(i);
}

/// Splits a path's light, and keeps the path tracer's share. `value` has its MIS weight.
inline void CameraPass::addPath(const Connection& connection, Rgb value) {
    if (!std::isfinite(value.mean())) {
        ++out_.nonFinite;
        return;
    }
    if (showsLight(tracer_)) {
        sample_->inView += value;
        out_.addBrightness(connection.technique.length(), value.mean() * sample_->inViewWeight);
    } else {
        if (sample_->level == 0) sample_->level = plan_->brightness.at(connection.film);
        const Lights& lights = walker_.lights();
        const double emitted = tracer_.emitted(lights);
        const Rgb weight = tracer_.overOwnDensities(), color = tint();
        const RoundPlan::Shares split = plan_->split(lights, tracer_, (weight * color).mean(),
                                                     emitted, connection.film, sample_->level);
        if (split.chains > 0) addSeed(connection, connection.value * color, split.chains, emitted);
        const double rest = split.pathTracer + split.chains;
        if (rest == 0) return;
        if (shares()) {
            // Which of the path tracer's two techniques sample the BSDF at the shared vertex.
            double scattered = 1;
            if (tracer_.length() == reuse_.sharedVertex() + 1) {
                const double other = tracer_.otherTechnique();
                scattered = (connection.technique.light == 0 ? 1 : other) / (1 + other);
            }
            const double least = rest * RoundPlan::sampleWeight(tracer_, 0, emitted);
            shareLight({{value * rest, weight * rest, least, scattered},
                        value * color * split.pathTracer,
                        tracer_.length(),
                        {}},
                       connection.toLight);
            return;
        }
        const double relative = value.mean() / sample_->level;
        value *= color * split.pathTracer;
        if (plan_->reuseOf(lights, tracer_) == RoundPlan::Reuse::Sky) {
            shareSky(value);
            return;
        }
        if (isDirectLight(tracer_)) out_.addDirectLight(relative, sample_->weight);
        sample_->light = sample_->light + value.wide();
        out_.addBrightness(connection.technique.length(), value.mean() * sample_->weight);
    }
}

/// `toLight` leaves the walk's last vertex, which may be the shared one.
void CameraPass::shareLight(PathReuse::Suffix suffix, const Vec3& toLight) {
    const Subpath& camera = tracer_.camera();
    const int next = reuse_.sharedVertex() + 1;
    suffix.direction = next < camera.size() ? -camera[next].back : toLight;
    reuse_.add(suffix);
}

void CameraPass::shareSky(Rgb unshared) {
    const Point& sky = tracer_.point(tracer_.length());
    const Subpath& camera = tracer_.camera();
    const LightDensities densities = tracer_.lightDensities();
    const double survival = camera.last().survival / camera[tracer_.length() - 1].survival;
    reuse_.add(PathReuse::SkyLight{sky, walker_.lights().source(sky).color,
                                   densities.sum - densities.scattering, survival, unshared});
}

void CameraPass::addSeed(const Connection& connection, Rgb value, double share, double emitted) {
    const Lights& lights = walker_.lights();
    const Point& light = tracer_.point(tracer_.length());
    const bool guided = plan_->caustics.emitsPhotons(lights, light, emitted);
    // The summed densities of the path tracer's techniques and of the others, over this one's.
    const double own = 1 + tracer_.otherTechnique();
    double others = std::max(1 + connection.otherTechniques - own, 0.0);
    if (const EmissionGuide* guide = plan_->emissionGuide.get()) {
        others *= guide->pointRatio(light) * guide->rayRatio(light, tracer_.fromLight(),
                                                             tracer_.point(tracer_.length() - 1).p);
    }
    // The balance heuristic, between all path-traced and all bidirectional samples.
    const double traced = plan_->allocation.density(connection.film);
    const double density = traced * own + plan_->bidirectionalDensity() * (own + others);
    const double coverage = plan_->tiles.raster().coverage(connection.film);
    const double mean = value.mean();
    const double weight = mean * share * coverage / (density * sample_->level);
    if (weight == 0) return;
    const Rgb color = value * (1 / mean) * (sample_->level * sample_->weight * traced / coverage);
    if (!(std::isfinite(weight) && std::isfinite(color.mean()))) {
        ++out_.nonFinite;
        return;
    }
    sample_->seedLight += mean * share * traced / density;
    out_.seeds.push_back({weight, sample_->index, sample_->x, sample_->y, connection.technique,
                          connection.film, color});
    if (guided) out_.emission.push_back(emissionOf(lights, tracer_, tracer_.fromLight(), weight));
}

void CameraPass::merge(const Subpath& camera) {
    const Vertex& vertex = camera.last();
    if (camera.size() == 2 || !merger_.receives(vertex)) return;
    const Receiver receiver = classifyReceiver(tracer_, camera.size() - 1);
    const double share = plan_->caustics.share(receiver);
    if (share == 0) return;
    const Merger::Estimate estimate = merger_.merge(camera, rng_);
    if (estimate.photon == nullptr) return;
    const double light = (estimate.value * tint()).mean() * sample_->weight;
    if (!std::isfinite(light)) {
        ++out_.nonFinite;
        return;
    }
    if (sample_->level == 0) sample_->level = plan_->brightness.at(camera.film);
    if (shares()) {
        shareLight({{estimate.value * share, {}},
                    estimate.value * tint() * share,
                    estimate.length,
                    {},
                    true},
                   estimate.photon->back());
    } else {
        sample_->light = sample_->light + (estimate.value * tint() * share).wide();
        out_.addBrightness(estimate.length, light * share);
    }
    useful_.push_back({light * share / sample_->level, estimate.photon->path()});

    // Where a pixel's samples all land on one spot, each photon there is merged by several of them,
    // which multiplies its variance.
    double merges = shares() ? 1 / RoundPlan::kMergeReuseGain : 1;
    if (receiver == Receiver::Connectable) {
        sample_->cell->photons.connectable += {light, square(light) * merges};
    } else if (vertex.point.onSurface()) {
        const double area = kPi * square(plan_->radii.surface); // In pixels.
        merges += plan_->spp() / sample_->weight * area / std::sqrt(1 + square(area));
    }
    sample_->cell->photons.variance += estimate.squares * square(share * sample_->weight) * merges;
}

} // namespace rjmlt
