#include "selective/camera_pass.h"

#include "mcmc/bootstrap.h"
#include "sampling/thinning.h"

namespace rjmlt {
namespace {

/// A unit takes a fraction of a second, so that a stop is prompt.
constexpr uint64_t kSamplesPerUnit = 2048;
/// A unit leaves at most one seed for this many samples, which bounds a round's memory.
constexpr uint64_t kSamplesPerSeed = 16;

/// The path tracer needs the density of guided emission only for its few seeds.
View withoutEmissionGuide(View view) {
    view.emissionGuide = nullptr;
    return view;
}

} // namespace

std::vector<CameraUnit> CameraUnit::list(const RoundPlan& plan) {
    std::vector<CameraUnit> units;
    const Allocation& allocation = plan.allocation;
    const size_t tiles = plan.tiles.size(), stride = spreadingStride(tiles);
    for (size_t i = 0; i < tiles && !plan.isPilot(); ++i) {
        const size_t tile = i * stride % tiles;
        uint64_t samples = 0;
        plan.tiles.bounds(tile).forEachPixel([&](int x, int y) {
            samples += allocation.count(allocation.grid().cellOfPixel(x, y));
        });
        const uint64_t parts = (samples + kSamplesPerUnit - 1) / kSamplesPerUnit;
        for (uint64_t part = 0; part < parts; ++part) units.push_back({tile, part, parts});
    }
    return units;
}

CameraPass::CameraPass(const View& view, const RoundPlan& plan, const PhotonPass& photons,
                       uint64_t seed)
    : view_(withoutEmissionGuide(plan.view(view))), walker_(view_), plan_(&plan), seed_(seed),
      merges_(!photons.photons.empty()), merger_(view_, photons),
      photons_(plan.view(view), plan.caustics, streamSeed(seed, RoundStream::Photons, plan.index)) {
}

UnitOutput CameraPass::run(const CameraUnit& unit, PixelSums& image) {
    const Allocation& allocation = plan_->allocation;
    const PixelGrid& grid = allocation.grid();
    const PixelGrid::Bounds bounds = plan_->tiles.bounds(unit.tile);
    const int columns = (bounds.right - bounds.left - 1) / grid.side() + 1;
    const auto cellInTile = [&](int x, int y) {
        return static_cast<size_t>((y - bounds.top) / grid.side() * columns +
                                   (x - bounds.left) / grid.side());
    };
    out_ = {};
    out_.cells.resize(cellInTile(bounds.right - 1, bounds.bottom - 1) + 1);
    rng_ = Rng(streamSeed(seed_, RoundStream::Thinning, plan_->index, unit.tile, unit.part));
    const uint64_t raysBefore = rays();
    uint64_t samples = 0;

    std::vector<Vec3> sums;
    bounds.forEachPixel([&](int x, int y) {
        const size_t cell = grid.cellOfPixel(x, y);
        const uint64_t first = allocation.before(cell), count = allocation.count(cell);
        const uint64_t pixelSeed = streamSeed(seed_, x, y), raysBeforePixel = rays();
        const double weight = 1 / allocation.rate(cell);
        cell_ = &out_.cells[cellInTile(x, y)];
        Vec3 sum;
        for (uint64_t i = first + count * unit.part / unit.parts;
             i < first + count * (unit.part + 1) / unit.parts; ++i, ++samples) {
            sample_ = {x, y, i, weight, 0, {}, 0};
            PixelSample numbers(grid.raster(), x, y, pixelSeed, i, walker_.readsWholeBlocks());
            tracer_.run(
                walker_, numbers,
                [&](const Connection& connection, Rgb value) { addPath(connection, value); },
                [&](const Vertex& vertex) {
                    if (merges_) merge(vertex);
                });
            const Rgb light = sample_.light;
            sum = sum + Vec3{light[0], light[1], light[2]};
            cell_->samples.light.add(light.mean());
            
            cell_->light.add(std::max(light.mean() - sample_.visibleLights, 0.0) * weight);
        }
        cell_->samples.cost += static_cast<double>(rays() - raysBeforePixel);
        sums.push_back(sum * weight);
    });
    image.addTile(unit.tile, sums);

    out_.rays = rays() - raysBefore;
    thin(out_.seeds, 1 + samples / kSamplesPerSeed, rng_.uniform());
    thinEmission(useful_, photons_, rng_, out_);
    return std::move(out_);
}

/// Splits a path's light, and keeps the path tracer's share. `value` has its MIS weight.
inline void CameraPass::addPath(const Connection& connection, Rgb value) {
    if (!std::isfinite(value.mean())) {
        ++out_.nonFinite;
        return;
    }
    if (showsLight(tracer_)) {
        sample_.visibleLights += value.mean();
    } else {
        if (sample_.level == 0) sample_.level = plan_->brightness.at(connection.film);
        const double emitted = tracer_.emitted(walker_.lights());
        const RoundPlan::Shares shares =
            plan_->split(walker_.lights(), tracer_, tracer_.overOwnDensities(), emitted,
                         connection.film, sample_.level);
        if (shares.chains > 0) addSeed(connection, shares.chains, emitted);
        value *= shares.pathTracer;
    }
    sample_.light += value;
    out_.addBrightness(connection.technique.length(), value.mean() * sample_.weight);
}

void CameraPass::addSeed(const Connection& connection, double share, double emitted) {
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
    const double mean = connection.value.mean();
    const double weight = mean * share * coverage / (density * sample_.level);
    if (!std::isfinite(weight)) ++out_.nonFinite;
    if (!(weight > 0 && std::isfinite(weight))) return;
    const Rgb color =
        connection.value * (1 / mean) * (sample_.level * sample_.weight * traced / coverage);
    out_.seeds.push_back({weight, sample_.index, sample_.x, sample_.y, connection.technique,
                          connection.film, color});
    if (guided) out_.emission.push_back(emissionOf(lights, tracer_, tracer_.fromLight(), weight));
}

void CameraPass::merge(const Vertex& vertex) {
    const Subpath& camera = tracer_.camera();
    if (camera.size() == 2 || !merger_.receives(vertex)) return;
    const Receiver receiver = classifyReceiver(tracer_, camera.size() - 1);
    const double share = plan_->caustics.share(receiver);
    if (share == 0) return;
    const Merger::Estimate estimate = merger_.merge(camera, rng_);
    if (estimate.photon == nullptr) return;
    const double light = estimate.value.mean() * sample_.weight;
    if (!std::isfinite(light)) {
        ++out_.nonFinite;
        return;
    }
    sample_.light += estimate.value * share;
    out_.addBrightness(estimate.length, light * share);
    useful_.push_back({light * share / plan_->brightness.at(camera.film), estimate.photon->path()});

    // Where a pixel's samples all land on one spot, each photon there is merged by several of them,
    // which multiplies its variance.
    double merges = 1;
    if (receiver == Receiver::Connectable) {
        cell_->photons.connectable.add(light);
    } else if (vertex.point.onSurface()) {
        const double area = kPi * square(plan_->radii.surface); // In pixels.
        merges += plan_->spp() / sample_.weight * area / std::sqrt(1 + square(area));
    }
    cell_->photons.variance += estimate.squares * square(share * sample_.weight) * merges;
}

} // namespace rjmlt
