// A glossy layer over a diffuse base (Ashikhmin and Shirley 2000), with any microfacet
// distribution.
//
// - albedo: that of the base.
// - specular: the layer's reflectance head-on.
// - roughness, roughness_v, distribution: see `Finish`.
#pragma once

#include "bsdfs/fresnel.h"
#include "materials/gloss_over_diffuse.h"

namespace rjmlt {

class FresnelBlend : public GlossOverDiffuse<FresnelBlend> {
public:
    static constexpr std::string_view kName = "fresnel_blend";

    explicit FresnelBlend(Parameters& p)
        : albedo_(p.texture("albedo")), specular_(p.texture("specular")), finish_(p) {}

private:
    friend GlossOverDiffuse;

    [[nodiscard]] double glossProbability(const Vec3& w) const {
        const double r = schlick(specular_.mean(), std::abs(w.z)).mean();
        return std::clamp(r / (r + (1 - r) * albedo_.mean().max() + 1e-9), 0.1, 0.9);
    }

    [[nodiscard]] Response gloss(const TexturePoint& at, const Query& q) const {
        const Finish::Reflection r = finish_.evaluate(at, q);
        if (r.pdf == 0) return {};
        // A smooth layer is the limit of the rough one's formula, which has no shadowing.
        const double value = finish_.rough()
                                 ? finish_.microfacets(at).density(normalize(q.wi + q.wo)) *
                                       q.wo.z / (4 * r.cosine * std::max(q.wi.z, q.wo.z))
                                 : 1;
        return {schlick(at.color(specular_), r.cosine) * value, r.pdf, r.reversePdf};
    }

    [[nodiscard]] Response base(const TexturePoint& at, const Query& q) const {
        if (q.specular) return {};
        const Rgb entering =
            (Rgb(1) - at.color(specular_)).map([](float x) { return std::max(x, 0.0F); });
        const double falloff = (1 - schlickWeight(q.wi.z / 2)) * (1 - schlickWeight(q.wo.z / 2));
        return DiffuseLobe::respond(q, at.color(albedo_) * entering * (28.0 / 23 * falloff));
    }

    Texture albedo_, specular_;
    Finish finish_;
};

} // namespace rjmlt
