// A weighted sum of two BSDFs of any kind.
#pragma once

#include "bsdfs/bsdf.h"
#include "bsdfs/parts/two_lobes.h"

namespace rjmlt {

class MixBsdf {
public:
    /// `ratio` is the weight of the first, and `tint` multiplies the sum.
    MixBsdf(const Bsdf& first, const Bsdf& second, double ratio, Rgb tint)
        : first_(&first), second_(&second), ratio_(ratio), tint_(tint) {}

    [[nodiscard]] std::optional<Direction> sample(const Vec3& wi, Numbers n) const {
        const Bsdf* picked = Coin{ratio_}.sample(n.choice) ? first_ : second_;
        return picked->sample(wi, n);
    }

    [[nodiscard]] Response evaluate(const Query& q) const {
        Response a = first_->evaluate(q), b = second_->evaluate(q);
        a.value *= tint_ * ratio_;
        b.value *= tint_ * (1 - ratio_);
        return blend(a, b, ratio_, ratio_);
    }

    Numbers invert(const Query& q, Rng& rng) const {
        return invertBlend(
            ratio_, first_->evaluate(q).pdf, second_->evaluate(q).pdf, rng,
            [&] { return first_->invert(q, rng); }, [&] { return second_->invert(q, rng); });
    }

private:
    const Bsdf *first_, *second_;
    double ratio_;
    Rgb tint_;
};

} // namespace rjmlt
