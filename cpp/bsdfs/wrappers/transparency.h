// What a cut-out scatters: a BSDF that covers only the share `alpha` of the surface.
#pragma once

#include "bsdfs/bsdf.h"

namespace rjmlt {

class TransparencyBsdf {
public:
    TransparencyBsdf(const Bsdf& base, double alpha) : base_(&base), alpha_(alpha) {}

    [[nodiscard]] std::optional<Direction> sample(const Vec3& wi, Numbers n) const {
        return base_->sample(wi, n);
    }

    [[nodiscard]] Response evaluate(const Query& q) const {
        Response r = base_->evaluate(q);
        r.value *= alpha_;
        return r;
    }

    Numbers invert(const Query& q, Rng& rng) const { return base_->invert(q, rng); }

private:
    const Bsdf* base_;
    double alpha_;
};

} // namespace rjmlt
