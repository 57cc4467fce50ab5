// The surface of a refracting solid, with factors on the light that it transmits.
#pragma once

#include "bsdfs/bsdf.h"

namespace rjmlt {

class SolidFaceBsdf {
public:
    /// `tint` is the factor. If `unscaled`, refraction leaves radiance unscaled.
    SolidFaceBsdf(const Bsdf& base, Rgb tint, bool unscaled)
        : base_(&base), tint_(tint), unscaled_(unscaled) {}

    [[nodiscard]] std::optional<Direction> sample(const Vec3& wi, Numbers n) const {
        return base_->sample(wi, n);
    }

    [[nodiscard]] Response evaluate(const Query& q) const {
        if (q.wi.z * q.wo.z > 0) return base_->evaluate(q);
        Response r = base_->evaluate(unscaled_ ? adjoint(q) : q);
        r.value *= tint_;
        return r;
    }

    Numbers invert(const Query& q, Rng& rng) const { return base_->invert(q, rng); }

private:
    /// Refraction scales radiance but not importance, so exchanging the two moves the factor.
    static Query adjoint(Query q) {
        const bool radiance = q.transport == Transport::Radiance;
        q.transport = radiance ? Transport::Importance : Transport::Radiance;
        return q;
    }

    const Bsdf* base_;
    Rgb tint_;
    bool unscaled_;
};

} // namespace rjmlt
