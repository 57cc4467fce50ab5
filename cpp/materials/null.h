// The two surfaces that scatter nothing. Neither has parameters.
#pragma once

#include "materials/parameters.h"

namespace rjmlt {

struct NoLobe {
    static std::optional<Direction> sample(const TexturePoint&, const Vec3&, Numbers) { return {}; }
    static Response evaluate(const TexturePoint&, const Query&) { return {}; }
    static Numbers invert(const TexturePoint&, const Query&, Rng& rng) { return freshNumbers(rng); }
};

/// Absorbs all light.
struct Null : NoLobe {
    static constexpr std::string_view kName = "null";

    explicit Null(Parameters&) {}
    static Traits traits() { return {}; }
};

/// Passes all light: the index-matched edge of a medium.
struct Boundary : NoLobe {
    static constexpr std::string_view kName = "boundary";

    explicit Boundary(Parameters&) {}
    static Traits traits() { return {.seeThrough = true}; }
    static Rgb passing(const TexturePoint&, double) { return Rgb(1); }
};

} // namespace rjmlt
