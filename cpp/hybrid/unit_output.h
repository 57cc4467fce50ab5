// What a work unit of `rjmlt+` returns, besides the light that it adds to pixels.
//
// Outputs are combined in the order of their units when the stage is done. Everything that later
// rounds adapt to is therefore the same, bit for bit, on any number of threads.
#pragma once

#include "hybrid/adaptive/adaptive_history.h"
#include "hybrid/caustics/photon.h"
#include "hybrid/chains/chain_seed.h"
#include "hybrid/plan.h"
#include "hybrid/tallies.h"

namespace rjmlt {

/// What a unit of the camera pass has measured in one cell of the allocation's grid.
struct CellOutput : CellSamples {
    CellCaustics caustics;
};

/// A photon that was connected to the lens.
struct PhotonSplat {
    Vec2 film;
    Rgb color;
};

struct UnitOutput {
    /// A unit leaves at most one seed for this many samples, and as many rays for the emission
    /// guide as `kMostEmission`. That bounds a round's memory.
    static constexpr uint64_t kSamplesPerSeed = 16, kMostEmission = 48;

    std::vector<ChainSeed> seeds;
    std::vector<double> brightness; ///< Sums of light by path length.
    /// Until `History::addRound` scales them, the variances are sums of squares.
    Tallies tallies;
    EmissionOutput emission;
    ReuseOutput reuse;
    DirectLightOutput directLight;
    uint64_t nonFinite = 0;

    // These three are used up when the stage ends, and `append` leaves them out.
    std::vector<Photon> photons;
    std::vector<PhotonSplat> splats;
    std::vector<CellOutput> cells; ///< Those of the unit's tile, row by row.

    /// Records light of paths with this length. `squares` are those of its terms, over the squared
    /// brightness estimate.
    void addLight(Estimator estimator, int length, double light, double squares = 0) {
        const auto index = static_cast<size_t>(length);
        if (brightness.size() <= index) brightness.resize(index + 1);
        brightness[index] += light;
        tallies[estimator].light += light;
        if (squares < Archive::kMostWeight / kMostTerms) tallies[estimator].variance += squares;
    }
    void append(const UnitOutput& other);
    void transfer(Archive& archive, const Raster& raster, const View& view);

private:
    static constexpr double kMostTerms = 1e30;
};

} // namespace rjmlt
