// From the measurements of earlier rounds to the plan of the next one.
//
// The work is shared so as to minimise variance times cost. Each part plans its own share from one
// common number, `History::price`.
#pragma once

#include "hybrid/history.h"

namespace rjmlt {

/// What the size of a round depends on.
struct RoundDemand {
    uint64_t pixels = 1;
    uint64_t sppBefore = 0;
    double seedEfficiency = 1; ///< See `History`.
    /// Per path-traced sample: the photon paths, and the most chains.
    double photonRate = 0, chainRate = 0;
    bool adapts = false; ///< Whether pixels get different numbers of samples.
};

/// A round's samples per pixel: a power of two that divides those before it, so that rounds end at
/// the usual values of `spp`.
uint64_t roundSpp(const RoundDemand& demand);

/// The plan of the round after `last`.
RoundPlan planRound(const History& history, const RoundPlan& last, const HybridSettings& settings,
                    const View& view, Rng& rng);

} // namespace rjmlt
