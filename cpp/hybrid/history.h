// What earlier rounds of `rjmlt+` have measured. Each part keeps its own, and `planner.h` reads
// them.
//
// Variances are relative to the squared brightness, and per path-traced sample. Costs are counted
// in rays and never timed, so that a seed gives the same image on any machine.
#pragma once

#include "hybrid/unit_output.h"

namespace rjmlt {

struct History {
    History(const Raster& raster, const HybridSettings& settings);

    /// Adds what a unit's path-traced samples gave in the cells of its tile.
    void addCells(const PixelGrid::Bounds& tile, std::span<const CellOutput> cells);
    void addSplat(const PhotonSplat& splat);
    /// Adds the rest of a round's measurements, once its camera pass is done, and sets the
    /// variances of its tallies.
    void addRound(const HybridSettings& settings, const View& view, const RoundPlan& plan,
                  UnitOutput& round, Rng& rng);
    /// Adds the round's chains, each step of which added `stepWeight` times the brightness
    /// estimate.
    void addChains(const RoundPlan& plan, const ChainRecord& record, double stepWeight);

    /// The variance that one ray's worth of path tracing removes.
    [[nodiscard]] double price() const;
    /// The variance of a round with its chains, over that with its seeds in their place.
    [[nodiscard]] double seedEfficiency() const;

    /// Writes it, if it holds a round, or replaces it by what was written.
    void transfer(Archive& archive, const HybridSettings& settings, const Lights& lights);

    AdaptiveHistory adaptive;
    ReuseHistory reuse;
    CausticHistory caustics;
    ChainHistory chains;
};

} // namespace rjmlt
