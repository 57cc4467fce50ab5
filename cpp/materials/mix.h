// A weighted sum of two materials of any kind.
//
// - first, second: the materials.
// - ratio: the weight of the first.
// - albedo: a tint on the sum.
#pragma once

#include "materials/parameters.h"
#include "materials/two_lobes.h"

namespace rjmlt {

class Mix {
public:
    static constexpr std::string_view kName = "mix";

    explicit Mix(Parameters& p)
        : first_(p.material("first")), second_(p.material("second")), ratio_(p.texture("ratio")),
          albedo_(p.texture("albedo")) {}
    [[nodiscard]] Traits traits() const {
        const Traits &a = first_->traits(), &b = second_->traits();
        return {a.smooth || b.smooth,         a.transmits || b.transmits,
                a.seeThrough || b.seeThrough, false,
                a.sided || b.sided,           !a.hasWideLobe() && !b.hasWideLobe(),
                a.ior != 1 ? a.ior : b.ior,   std::min(a.similarWithin, b.similarWithin)};
    }

    [[nodiscard]] std::optional<Direction> sample(const TexturePoint& at, const Vec3& wi,
                                                  Numbers n) const {
        const Material* picked = Coin{at.fraction(ratio_)}.sample(n.choice) ? first_ : second_;
        return picked->sample(at, wi, n);
    }

    [[nodiscard]] Response evaluate(const TexturePoint& at, const Query& q) const {
        const double ratio = at.fraction(ratio_);
        const Rgb tint = at.color(albedo_);
        Response a = first_->evaluate(at, q), b = second_->evaluate(at, q);
        a.value *= tint * ratio;
        b.value *= tint * (1 - ratio);
        return blend(a, b, ratio, ratio);
    }

    Numbers invert(const TexturePoint& at, const Query& q, Rng& rng) const {
        return invertBlend(
            at.fraction(ratio_), first_->evaluate(at, q).pdf, second_->evaluate(at, q).pdf, rng,
            [&] { return first_->invert(at, q, rng); },
            [&] { return second_->invert(at, q, rng); });
    }

    [[nodiscard]] Rgb passing(const TexturePoint& at, double cosine) const {
        const double ratio = at.fraction(ratio_);
        return (first_->passing(at, cosine) * ratio + second_->passing(at, cosine) * (1 - ratio)) *
               at.color(albedo_);
    }

private:
    const Material *first_, *second_;
    Texture ratio_, albedo_;
};

} // namespace rjmlt
