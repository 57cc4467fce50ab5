// A cut-out: a material with holes.
//
// - base: the material.
// - alpha: the share of the surface that it covers.
#pragma once

#include "materials/parameters.h"

namespace rjmlt {

class Transparency {
public:
    static constexpr std::string_view kName = "transparency";

    explicit Transparency(Parameters& p) : base_(p.material("base")), alpha_(p.texture("alpha")) {}
    [[nodiscard]] Traits traits() const {
        Traits traits = base_->traits();
        traits.seeThrough = true;
        traits.similarWithin = 0;
        return traits;
    }

    [[nodiscard]] std::optional<Direction> sample(const TexturePoint& at, const Vec3& wi,
                                                  Numbers n) const {
        return base_->sample(at, wi, n);
    }

    [[nodiscard]] Response evaluate(const TexturePoint& at, const Query& q) const {
        const double alpha = at.fraction(alpha_);
        Response r = base_->evaluate(at, q);
        r.value *= alpha;
        return r;
    }

    Numbers invert(const TexturePoint& at, const Query& q, Rng& rng) const {
        return base_->invert(at, q, rng);
    }

    [[nodiscard]] Rgb passing(const TexturePoint& at, double cosine) const {
        const double alpha = at.fraction(alpha_);
        return Rgb(1 - alpha) + base_->passing(at, cosine) * alpha;
    }

private:
    const Material* base_;
    Texture alpha_;
};

} // namespace rjmlt
