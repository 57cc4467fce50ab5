// A diffuse base under a glossy layer. Each of these materials takes:
//
// - albedo: that of the base.
// - roughness, roughness_v, distribution: the layer's; see `TexturedFinish`.
#pragma once

#include "bsdfs/fresnel_blend.h"
#include "bsdfs/layered_diffuse.h"
#include "bsdfs/plastic.h"
#include "materials/textured_finish.h"

namespace rjmlt {

class PlasticMaterial : public NotSeeThrough {
public:
    static Traits traits() { return {.smooth = true}; }
    [[nodiscard]] double similarWithin() const { return finish_.similarWithin(); }

protected:
    explicit PlasticMaterial(MaterialParameters& p)
        : albedo_(p.valueTexture("albedo")), finish_(p) {}

    Texture albedo_;
    TexturedFinish finish_;
};

/// - ior: the layer's index.
/// - absorption: its optical depth, straight down.
class Plastic : public PlasticMaterial {
public:
    static constexpr std::string_view kName = "plastic";

    explicit Plastic(MaterialParameters& p)
        : PlasticMaterial(p), absorption_(p.color("absorption")), eta_(1 / p.ior()),
          trapped_(diffuseReflectance(1 / eta_)),
          baseWeight_(weightUnderLayer(absorption_, albedo_.mean().max())) {}

    [[nodiscard]] PlasticBsdf bsdf(const TexturePoint& at, ScratchBuffer&) const {
        return {
            finish_.at(at), eta_, {at.color(albedo_), absorption_, eta_, trapped_}, baseWeight_};
    }

private:
    Rgb absorption_;
    double eta_, trapped_, baseWeight_;
};

/// The weights of the lobes of a `LayeredDiffuseBsdf`, from the means of its colours. The lower
/// bounds prevent fireflies at the bright texels of a dark texture.
inline LayeredDiffuseBsdf::Weights layerWeights(Rgb specular, Rgb albedo) {
    return {std::max(specular.mean(), 0.05), std::max(albedo.max(), 0.05F)};
}

/// The share of the light that does not come back to the base, kept above zero.
inline Rgb escapingLayer(Rgb kept) {
    return (Rgb(1) - kept).map([](float x) { return std::max(x, 1e-6F); });
}

/// Inside the layer, a textured roughness counts as its mean.
///
/// - ior: the layer's index.
/// - absorption: its optical depth, straight down.
/// - max_bounces: optional; how often light may reflect off the base.
class CoatedDiffuse : public PlasticMaterial {
public:
    static constexpr std::string_view kName = "coated_diffuse";

    explicit CoatedDiffuse(MaterialParameters& p)
        : PlasticMaterial(p), layer_(finish_.meanMicrofacets(), 1 / p.ior(), p.color("absorption")),
          trapped_(layer_.trapped()), weights_(layerWeights(Rgb(1), albedo_.mean())) {
        if (p.has("max_bounces")) bounces_ = static_cast<int>(p.number("max_bounces", 0, 1024));
    }

    [[nodiscard]] LayeredDiffuseBsdf bsdf(const TexturePoint& at, ScratchBuffer&) const {
        const Rgb albedo = at.color(albedo_), escaping = escapingLayer(albedo * trapped_);
        const Rgb bounced =
            bounces_ ? albedo * geometricSum(Rgb(1) - escaping, *bounces_) : albedo / escaping;
        return {finish_.at(at), layer_, Rgb(1), bounced, weights_};
    }

private:
    Layer layer_;
    Rgb trapped_;
    LayeredDiffuseBsdf::Weights weights_;
    std::optional<int> bounces_;
};

/// - ior: the layer's index.
/// - specular: a tint on the reflection from the layer.
/// - nonlinear: without it, inner bounces leave the base's colour as it is.
class MitsubaPlastic : public PlasticMaterial {
public:
    static constexpr std::string_view kName = "mitsuba_plastic";

    explicit MitsubaPlastic(MaterialParameters& p)
        : PlasticMaterial(p), specular_(p.valueTexture("specular")),
          layer_(finish_.meanMicrofacets(), 1 / p.ior(), {}),
          weights_(layerWeights(specular_.mean(), albedo_.mean())),
          nonlinear_(p.flag("nonlinear")) {
        if (!finish_.rough()) {
            trapped_ = layer_.trapped();
            return;
        }
        // This matches Mitsuba 3, whose quadrature gives both end points full weight. The result
        // is 1.5 % below the true integral, which is visible in the colour.
        for (int i = 0; i < Layer::kNodes; ++i) {
            const double cosine = i / (Layer::kNodes - 1.0);
            trapped_ += layer_.returning(cosine) * (2 * cosine / Layer::kNodes);
        }
    }

    [[nodiscard]] LayeredDiffuseBsdf bsdf(const TexturePoint& at, ScratchBuffer&) const {
        const Rgb albedo = at.color(albedo_);
        return {finish_.at(at), layer_, at.color(specular_),
                albedo / escapingLayer(nonlinear_ ? albedo * trapped_ : trapped_), weights_};
    }

private:
    Texture specular_;
    Layer layer_;
    Rgb trapped_;
    LayeredDiffuseBsdf::Weights weights_;
    bool nonlinear_;
};

/// - specular: the layer's reflectance head-on.
class FresnelBlend : public PlasticMaterial {
public:
    static constexpr std::string_view kName = "fresnel_blend";

    explicit FresnelBlend(MaterialParameters& p)
        : PlasticMaterial(p), specular_(p.valueTexture("specular")) {}

    [[nodiscard]] FresnelBlendBsdf bsdf(const TexturePoint& at, ScratchBuffer&) const {
        return {{at.color(albedo_), at.color(specular_)},
                {albedo_.mean(), specular_.mean()},
                finish_.at(at)};
    }

private:
    Texture specular_;
};

} // namespace rjmlt
