// The energy-conserving Phong model of Lafortune and Willems (1994).
//
// - albedo: the colour of both lobes.
// - exponent: the sharpness of the glossy lobe.
// - diffuse_ratio: the weight of the diffuse lobe.
#pragma once

#include "materials/lambert.h"
#include "materials/two_lobes.h"

namespace rjmlt {

class Phong {
public:
    static constexpr std::string_view kName = "phong";

    explicit Phong(Parameters& p)
        : albedo_(p.texture("albedo")), lobe_{p.number("exponent", 0, 1e9)},
          diffuse_(p.number("diffuse_ratio", 0, 1)) {}
    static Traits traits() { return {.smooth = true}; }

    [[nodiscard]] std::optional<Direction> sample(const TexturePoint& at, const Vec3& wi,
                                                  Numbers n) const {
        if (Coin{diffuse_}.sample(n.choice)) return DiffuseLobe::sample(at, wi, n);
        const Vec3 wo = Frame::around(mirrored(wi)).toWorld(lobe_.sample(n.u));
        if (!(wi.z > 0 && wo.z > 0)) return {};
        return Direction{wo};
    }

    [[nodiscard]] Response evaluate(const TexturePoint& at, const Query& q) const {
        if (!reflectsSmoothly(q)) return {};
        const Rgb albedo = at.color(albedo_);
        const double pdf = glossyPdf(q);
        const double glossy = (1 - diffuse_) * pdf * (lobe_.exponent + 2) / (lobe_.exponent + 1);
        return blend(DiffuseLobe::respond(q, albedo * diffuse_),
                     {albedo * (glossy * q.wo.z), pdf, pdf}, diffuse_, diffuse_);
    }

    Numbers invert(const TexturePoint& at, const Query& q, Rng& rng) const {
        return invertBlend(
            diffuse_, CosineHemisphere::pdf(q.wo), glossyPdf(q), rng,
            [&] { return DiffuseLobe::invert(at, q, rng); },
            [&] {
                const Vec3 local = Frame::around(mirrored(q.wi)).toLocal(q.wo);
                return Numbers{rng.uniform(), lobe_.invert(local)};
            });
    }

private:
    [[nodiscard]] double glossyPdf(const Query& q) const {
        return lobe_.pdf(dot(mirrored(q.wi), q.wo));
    }

    Texture albedo_;
    PowerCosine lobe_;
    double diffuse_;
};

} // namespace rjmlt
