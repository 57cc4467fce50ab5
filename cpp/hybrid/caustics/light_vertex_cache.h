// The photons that camera vertices connect to (Davidovič et al. 2014). A connection needs the whole
// vertex, which a `Photon` does not hold, so some of a round's photon paths are traced again.
#pragma once

#include <span>

#include "hybrid/caustics/photon.h"
#include "hybrid/caustics/photon_tracer.h"

namespace rjmlt {

class LightVertexCache {
public:
    struct Entry {
        Vertex vertex;
        DensitySums sums;
        uint32_t path;
        int size; ///< Of its subpath.
    };

    LightVertexCache() = default;
    /// Holds a run of `photons` that starts at random, so each is as likely to be in it. They come
    /// from so many `paths` of `tracer`, in the order in which it left them.
    LightVertexCache(std::span<const Photon> photons, uint64_t paths, PhotonTracer& tracer, Rng& rng) {
        if (photons.empty()) return;
        perPath_ = static_cast<double>(photons.size()) / static_cast<double>(paths);
        size_t next = static_cast<size_t>(rng.uniform() * static_cast<double>(photons.size()));
        size_t left = std::min(photons.size(), tuning::kCachedPhotons);
        entries_.reserve(left);
        while (left > 0) {
            const uint32_t path = photons[next].path();
            const size_t before = left;
            tracer.trace(path, [&](const Subpath& light, const DensitySums& sums) {
                if (left == 0 || photons[next].path() != path ||
                    photons[next].length() != light.size() - 1) {
                    return;
                }
                entries_.push_back({light.last(), sums, path, light.size()});
                next = (next + 1) % photons.size();
                --left;
            });
            // A processor that rounds differently may not find a stored photon again.
            if (left == before) {
                next = (next + 1) % photons.size();
                --left;
            }
        }
    }

    /// Calls `visit(entry)` for as many random entries as so many photon `paths` leave on average.
    template <class Visit> void draw(double paths, Rng& rng, Visit&& visit) const {
        if (entries_.empty()) return;
        for (double left = paths * perPath_ - rng.uniform(); left > 0; left -= 1) {
            visit(entries_[static_cast<size_t>(rng.uniform() * static_cast<double>(entries_.size()))]);
        }
    }

private:
    std::vector<Entry> entries_;
    double perPath_ = 0; ///< The mean number of photons that a path leaves.
};

} // namespace rjmlt
