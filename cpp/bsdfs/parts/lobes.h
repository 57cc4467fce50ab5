// The samplers and inverses of the two lobes that have no parameter.
#pragma once

#include "bsdfs/scattering.h"
#include "sampling/warps.h"

namespace rjmlt {

/// Cosine-weighted sampling of the front, for the models that reflect diffusely.
struct DiffuseLobe {
    static std::optional<Direction> sample(const Vec3& wi, Numbers n) {
        if (!(wi.z > 0)) return {};
        return Direction{CosineHemisphere::sample(n.u)};
    }
    /// The response of the BSDF `color` / pi.
    static Response respond(const Query& q, Rgb color) {
        return {color * (q.wo.z * kInvPi), q.wo.z * kInvPi, q.wi.z * kInvPi};
    }
    static Numbers invert(const Query& q, Rng& rng) {
        return {rng.uniform(), CosineHemisphere::invert(q.wo)};
    }
};

/// Sampling for the models whose one lobe is the mirror direction.
struct MirrorLobe {
    static std::optional<Direction> sample(const Vec3& wi, Numbers) {
        return Direction{mirrored(wi), true};
    }
    static Numbers invert(const Query&, Rng& rng) { return freshNumbers(rng); }
};

} // namespace rjmlt
