// What a work unit of `rjmlt+` returns, besides the light that it adds to pixels.
//
// Outputs are combined in the order of their units when the stage is done. Everything that later
// rounds adapt to is therefore the same, bit for bit, on any number of threads.
#pragma once

#include "hybrid/chains/chain_seed.h"
#include "hybrid/plan.h"

namespace rjmlt {

/// What photons have given in one cell of the allocation's grid, in the units of the round's sums.
struct CellPhotons {
    double variance = 0; ///< The variance of their sum that comes from the number of photons.
    Moments connectable; ///< Merges at connectable receivers, before their share is applied.

    CellPhotons& operator+=(const CellPhotons& other) {
        variance += other.variance;
        connectable += other.connectable;
        return *this;
    }
    void transfer(Archive& archive) {
        archive.weight(variance);
        connectable.transfer(archive);
    }
};

/// What a unit of the camera pass has measured in one cell.
struct CellOutput {
    /// The unweighted light of path-traced samples, with a share of their seeds and without lights
    /// in view.
    Moments samples;
    CellLightsInView lightsInView;
    Moments light; ///< Without lights in view, in the units of the round's sums.
    CellPhotons photons;
};

/// The share of a bright path's variance that is left after `PathReuse`, as a weighted mean.
struct ReuseSums {
    double left = 0, weight = 0;

    void add(double share, double pathWeight) { *this += {share * pathWeight, pathWeight}; }
    ReuseSums& operator+=(const ReuseSums& other) {
        left += other.left;
        weight += other.weight;
        return *this;
    }
    void transfer(Archive& archive) {
        archive.weight(weight);
        archive.weight(left);
    }
};

/// What `PathReuse` has gained and cost.
struct ReuseBalance {
    /// The relative variance of the light that it shared, without and with sharing.
    double before = 0, after = 0;
    double cost = 0; ///< Of its links, in rays.

    void add(double unshared, double shared) {
        if (std::isfinite(unshared + shared)) *this += {unshared, shared, 0};
    }
    ReuseBalance& operator+=(const ReuseBalance& other) {
        before += other.before;
        after += other.after;
        cost += other.cost;
        return *this;
    }
    void transfer(Archive& archive) {
        for (double* sum : {&before, &after, &cost}) archive.weight(*sum);
    }
};

/// A photon that was connected to the lens.
struct PhotonSplat {
    Vec2 film;
    Rgb color;
};

struct UnitOutput {
    std::vector<ChainSeed> seeds;
    /// Rays from the lights, weighted by the relative light that they brought to the image.
    std::vector<EmissionSample> emission;
    std::vector<EmissionSample> proposedEmission; ///< From `proposeEmission`.
    std::vector<double> brightness;               ///< Sums of light by path length.
    ReuseBalance reuse;
    ReuseSums glossyReuse;
    double skyLight = 0; ///< That `PathReuse` could share, over the brightness estimate.
    /// The direct light of surfaces, over the brightness estimate, by the weight of its samples.
    double commonDirectLight = 0, rareDirectLight = 0;
    double pathTracerCost = 0; ///< In rays, without those of `PathReuse`.
    uint64_t rays = 0, photonRays = 0, nonFinite = 0;

    // These three are used up when the stage ends, and `append` leaves them out.
    std::vector<Photon> photons;
    std::vector<PhotonSplat> splats;
    std::vector<CellOutput> cells; ///< Those of the unit's tile, row by row.

    void addBrightness(int length, double light) {
        const auto index = static_cast<size_t>(length);
        if (brightness.size() <= index) brightness.resize(index + 1);
        brightness[index] += light;
    }
    /// `relative` is a sample's direct light over the brightness estimate, and `weight` its weight.
    void addDirectLight(double relative, double weight) {
        // Few of a pixel's samples can have twice its brightness. Beyond the second bound the
        // chains take most of the light in any case.
        constexpr double kRare = 2, kBrightest = 8;
        if (!(relative < kBrightest)) return;
        (relative > kRare ? rareDirectLight : commonDirectLight) += relative * weight;
    }
    void append(const UnitOutput& other);
    void transfer(Archive& archive, const Raster& raster, const View& view);
};

} // namespace rjmlt
