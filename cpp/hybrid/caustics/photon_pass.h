// The photons of one round, and what both ways of gathering them share.
#pragma once

#include "hybrid/caustics/photon_map.h"
#include "hybrid/moments.h"

namespace rjmlt {

struct PhotonPass {
    PhotonPass(LargeVector<Photon> stored, uint64_t pathCount)
        : photons(std::move(stored)), paths(pathCount), onSurfaces(photons, false),
          inMedia(photons, true) {}

    LargeVector<Photon> photons;
    uint64_t paths; ///< How many were traced, with those that left no photon.
    PhotonMap onSurfaces, inMedia;
};

/// The number of random trials up to the first that succeeds, which is an unbiased estimate of the
/// inverse of its probability. It is zero if that is so small that only rounding can have caused
/// it.
template <class Trial> double trialsUntil(Trial&& trial) {
    constexpr int kMostTrials = 1 << 14;
    for (int trials = 1; trials <= kMostTrials; ++trials) {
        if (trial()) return trials;
    }
    return 0;
}

} // namespace rjmlt
