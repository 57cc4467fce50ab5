// The surface of a refracting solid, with factors on the light that it transmits.
//
// - base: the material.
// - tint, tint_exponent: the factor is this power of the texture's mean. It stands for the tint of
//   a neighbouring solid, whose own surface is hidden here.
// - unscaled: whether refraction leaves radiance unscaled, as a hole in the surface does. Otherwise
//   light that enters by refraction and leaves by a hole would gain the square of the index.
#pragma once

#include "materials/parameters.h"

namespace rjmlt {

class SolidFace {
public:
    static constexpr std::string_view kName = "solid_face";

    explicit SolidFace(Parameters& p)
        : base_(p.material("base")), tint_(p.texture("tint").mean()),
          unscaled_(p.flag("unscaled")) {
        const double exponent = p.number("tint_exponent", 0, 1);
        tint_ = tint_.map([&](float x) { return std::pow(x, exponent); });
    }
    [[nodiscard]] Traits traits() const {
        Traits traits = base_->traits();
        if (unscaled_) traits.ior = 1;
        return traits;
    }

    [[nodiscard]] std::optional<Direction> sample(const TexturePoint& at, const Vec3& wi,
                                                  Numbers n) const {
        return base_->sample(at, wi, n);
    }

    [[nodiscard]] Response evaluate(const TexturePoint& at, const Query& q) const {
        if (q.wi.z * q.wo.z > 0) return base_->evaluate(at, q);
        Response r = base_->evaluate(at, unscaled_ ? adjoint(q) : q);
        r.value *= tint_;
        return r;
    }

    Numbers invert(const TexturePoint& at, const Query& q, Rng& rng) const {
        return base_->invert(at, q, rng);
    }

    [[nodiscard]] Rgb passing(const TexturePoint& at, double cosine) const {
        return base_->passing(at, cosine) * tint_;
    }

private:
    /// Refraction scales radiance but not importance, so exchanging the two moves the factor.
    static Query adjoint(Query q) {
        const bool radiance = q.transport == Transport::Radiance;
        q.transport = radiance ? Transport::Importance : Transport::Radiance;
        return q;
    }

    const Material* base_;
    Rgb tint_;
    bool unscaled_;
};

} // namespace rjmlt
