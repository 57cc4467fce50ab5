// The two surfaces that scatter nothing. Neither has parameters.
#pragma once

#include "bsdfs/null.h"
#include "materials/material_model.h"

namespace rjmlt {

/// Absorbs all light.
struct Null : NotSeeThrough {
    static constexpr std::string_view kName = "null";

    explicit Null(MaterialParameters&) {}
    static Traits traits() { return {}; }
    static double similarWithin() { return 0; }
    static NullBsdf bsdf(const TexturePoint&, ScratchBuffer&) { return {}; }
};

/// Passes all light: the index-matched edge of a medium.
struct Boundary {
    static constexpr std::string_view kName = "boundary";

    explicit Boundary(MaterialParameters&) {}
    static Traits traits() { return {.seeThrough = true}; }
    static double similarWithin() { return 0; }
    static NullBsdf bsdf(const TexturePoint&, ScratchBuffer&) { return {}; }
    static Rgb passing(const TexturePoint&, double) { return Rgb(1); }
};

} // namespace rjmlt
