// How many photons a round traces and how it gathers them, and the measurements that decide it.
#pragma once

#include "hybrid/densities.h"
#include "hybrid/moments.h"
#include "hybrid/settings.h"
#include "hybrid/tallies.h"

namespace rjmlt {

struct CausticPlan {
    /// The most photon paths in a round, which bounds its memory.
    static constexpr uint64_t kMostPhotonPaths = 1U << 21U;

    uint64_t photonPaths = 0;
    bool lightTracing = false, merging = false;
    double connections =
        0; ///< The probability that a camera vertex looks for a photon to connect to.
    PhotonCounts::Radii radii{};            ///< In pixels.
    std::vector<EmissionSample> emission{}; ///< What the emission guide is fitted to.

    void transfer(Archive& archive, const Lights& lights);
};

/// The variance that photons have added to one cell of the image, in the units of the round's sums.
struct CellCaustics {
    double lightTracing = 0;
    /// Of connections and merges, the part that more photons would remove. Merging counts with its
    /// share under the balance heuristic, so that it shows what they would gain even while it takes
    /// none.
    double gathering = 0;
    double connections = 0; ///< All of theirs.

    [[nodiscard]] bool any() const { return lightTracing + gathering + connections > 0; }
    void add(const CellCaustics& other, double factor = 1) {
        lightTracing += other.lightTracing * factor;
        gathering += other.gathering * factor;
        connections += other.connections * factor;
    }
    void transfer(Archive& archive) {
        for (double* sum : {&lightTracing, &gathering, &connections}) archive.weight(*sum);
    }
};

/// What some work units have found out about the rays that leave the lights.
struct EmissionOutput {
    std::vector<EmissionSample> useful;   ///< Weighted by the relative light that they brought.
    std::vector<EmissionSample> proposed; ///< From `proposeEmission`.

    void append(const EmissionOutput& other);
    void transfer(Archive& archive, const Lights& lights);
};

/// A part of the image's mean, and where on the film it was found.
struct FilmLight {
    Vec2 film;
    double light;
};

/// What a technique has cost and added in earlier rounds, and the number of samples that follows.
class SampleRate {
public:
    /// Adds a round with so many path-traced `samples`, and `rate` of the technique's for each. Its
    /// relative variance and its cost in rays are sums over the round.
    void add(double samples, double rate, double variance, double cost);
    /// The rate that minimises variance times cost, if one ray removes the variance `price`. It is
    /// `first` until a round has been added.
    [[nodiscard]] double next(double price, double first) const;
    void transfer(Archive& archive);

private:
    RunningMean variance_, cost_; ///< Per path-traced sample, at a rate of one.
    double last_ = 0;
};

class CausticHistory {
public:
    explicit CausticHistory(size_t cells) : cellCount_(cells) {}

    void addCell(size_t cell, const CellCaustics& found);
    void addEmission(EmissionOutput round, Rng& rng);
    /// Looks for caustics before the first round, and returns their light.
    std::vector<FilmLight> addPreview(const View& view, uint64_t seed);
    /// Ends a round, whose cells have the given brightness, and returns their relative variances.
    CellCaustics addRound(const CausticPlan& plan, double samples,
                          std::span<const double> brightness, const Tallies& tallies);

    /// Photon paths per path-traced sample.
    [[nodiscard]] double photonRate(const HybridSettings& settings, double price) const;
    /// The plan for a round of `spp` samples in each of so many pixels, after `sppBefore`.
    [[nodiscard]] CausticPlan plan(const HybridSettings& settings, double price, double pixels,
                                   double spp, double sppBefore, Rng& rng) const;

    void transfer(Archive& archive, const Lights& lights);

private:
    [[nodiscard]] double firstRate() const;

    size_t cellCount_;
    std::vector<CellCaustics> cells_; ///< Of the current round; empty until it has any.
    EmissionOutput emission_;
    double previewedShare_ = 0; ///< Of the image's light that is caustics.
    SampleRate photons_, connections_;
};

/// The merging radii in pixels, for the arguments of `CausticHistory::plan`.
PhotonCounts::Radii mergingRadii(double pixels, double spp, double sppBefore);

} // namespace rjmlt
