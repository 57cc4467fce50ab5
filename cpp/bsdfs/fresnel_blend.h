// A glossy layer over a diffuse base (Ashikhmin and Shirley 2000), with any microfacet
// distribution.
#pragma once

#include "bsdfs/parts/fresnel.h"
#include "bsdfs/parts/gloss_over_diffuse.h"

namespace rjmlt {

class FresnelBlendBsdf : public GlossOverDiffuse<FresnelBlendBsdf> {
public:
    struct Colors {
        Rgb albedo;   ///< That of the base.
        Rgb specular; ///< The layer's reflectance head-on.
    };

    /// The choice of a lobe goes by the `typical` colours.
    FresnelBlendBsdf(const Colors& colors, const Colors& typical, const Finish& finish)
        : specular_(colors.specular),
          diffuse_(colors.albedo *
                   (Rgb(1) - specular_).map([](float x) { return std::max(x, 0.0F); })),
          typical_(typical), finish_(finish) {}

private:
    friend GlossOverDiffuse;

    [[nodiscard]] double glossProbability(const Vec3& w) const {
        const double r = schlick(typical_.specular, std::abs(w.z)).mean();
        return std::clamp(r / (r + (1 - r) * typical_.albedo.max() + 1e-9), 0.1, 0.9);
    }

    [[nodiscard]] Response gloss(const Query& q) const {
        const Finish::Reflection r = finish_.evaluate(q);
        if (r.pdf == 0) return {};
        // A smooth layer is the limit of the rough one's formula, which has no shadowing.
        const double value = finish_.rough ? finish_.facets.density(normalize(q.wi + q.wo)) *
                                                 q.wo.z / (4 * r.cosine * std::max(q.wi.z, q.wo.z))
                                           : 1;
        return {schlick(specular_, r.cosine) * value, r.pdf, r.reversePdf};
    }

    [[nodiscard]] Response base(const Query& q) const {
        if (q.specular) return {};
        const double falloff = (1 - schlickWeight(q.wi.z / 2)) * (1 - schlickWeight(q.wo.z / 2));
        return DiffuseLobe::respond(q, diffuse_ * (28.0 / 23 * falloff));
    }

    Rgb specular_, diffuse_;
    Colors typical_;
    Finish finish_;
};

} // namespace rjmlt
