// A smooth or rough metal.
#pragma once

#include "bsdfs/parts/finish.h"
#include "bsdfs/parts/fresnel.h"

namespace rjmlt {

class ConductorBsdf {
public:
    /// The complex index of refraction is `eta` + i `k`.
    ConductorBsdf(Rgb tint, Rgb eta, Rgb k, const Finish& finish)
        : tint_(tint), eta_(eta), k_(k), finish_(finish) {}

    [[nodiscard]] const Finish& finish() const { return finish_; }

    [[nodiscard]] std::optional<Direction> sample(const Vec3& wi, Numbers n) const {
        return finish_.sample(wi, n.u);
    }

    [[nodiscard]] Response evaluate(const Query& q) const {
        const Finish::Reflection r = finish_.evaluate(q);
        if (r.pdf == 0) return {};
        return {tint_ * conductorReflectance(eta_, k_, r.cosine) * r.value, r.pdf, r.reversePdf};
    }

    Numbers invert(const Query& q, Rng& rng) const {
        return {rng.uniform(), finish_.invert(q, rng)};
    }

private:
    Rgb tint_, eta_, k_;
    Finish finish_;
};

} // namespace rjmlt
