// The energy-conserving Phong model of Lafortune and Willems (1994).
#pragma once

#include "bsdfs/parts/lobes.h"
#include "bsdfs/parts/two_lobes.h"

namespace rjmlt {

class PhongBsdf {
public:
    /// `diffuse` is the weight of the diffuse lobe, and `lobe` has the rest.
    PhongBsdf(Rgb albedo, PowerCosine lobe, double diffuse)
        : albedo_(albedo), lobe_(lobe), diffuse_(diffuse) {}

    [[nodiscard]] std::optional<Direction> sample(const Vec3& wi, Numbers n) const {
        if (Coin{diffuse_}.sample(n.choice)) return DiffuseLobe::sample(wi, n);
        const Vec3 wo = Frame::around(mirrored(wi)).toWorld(lobe_.sample(n.u));
        if (!(wi.z > 0 && wo.z > 0)) return {};
        return Direction{wo};
    }

    [[nodiscard]] Response evaluate(const Query& q) const {
        if (!reflectsSmoothly(q)) return {};
        const double pdf = glossyPdf(q);
        const double glossy = (1 - diffuse_) * pdf * (lobe_.exponent + 2) / (lobe_.exponent + 1);
        return blend(DiffuseLobe::respond(q, albedo_ * diffuse_),
                     {albedo_ * (glossy * q.wo.z), pdf, pdf}, diffuse_, diffuse_);
    }

    Numbers invert(const Query& q, Rng& rng) const {
        return invertBlend(
            diffuse_, CosineHemisphere::pdf(q.wo), glossyPdf(q), rng,
            [&] { return DiffuseLobe::invert(q, rng); },
            [&] {
                const Vec3 local = Frame::around(mirrored(q.wi)).toLocal(q.wo);
                return Numbers{rng.uniform(), lobe_.invert(local)};
            });
    }

private:
    [[nodiscard]] double glossyPdf(const Query& q) const {
        return lobe_.pdf(dot(mirrored(q.wi), q.wo));
    }

    Rgb albedo_;
    PowerCosine lobe_;
    double diffuse_;
};

} // namespace rjmlt
