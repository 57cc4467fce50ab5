// The BSDF of a surface that scatters nothing.
#pragma once

#include "bsdfs/scattering.h"

namespace rjmlt {

struct NullBsdf {
    static std::optional<Direction> sample(const Vec3&, Numbers) { return {}; }
    static Response evaluate(const Query&) { return {}; }
    static Numbers invert(const Query&, Rng& rng) { return freshNumbers(rng); }
};

} // namespace rjmlt
