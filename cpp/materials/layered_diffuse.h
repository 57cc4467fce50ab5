// A diffuse base under a dielectric layer, with all the bounces between the two. Unlike in
// `Plastic`, the layer's roughness and absorption act on each of them.
//
// - albedo: that of the base.
// - ior: the layer's index.
// - roughness, distribution: see `Finish`.
//
// "coated_diffuse" also takes:
// - absorption: the layer's optical depth, straight down.
// - max_bounces: optional; how often light may reflect off the base.
//
// "mitsuba_plastic" also takes:
// - specular: a tint on the reflection from the layer.
// - nonlinear: without it, inner bounces leave the base's colour as it is.
#pragma once

#include <memory>

#include "bsdfs/fresnel.h"
#include "materials/gloss_over_diffuse.h"
#include "materials/lambert.h"
#include "materials/layer.h"

namespace rjmlt {

class LayeredDiffuse : public GlossOverDiffuse<LayeredDiffuse> {
protected:
    LayeredDiffuse(Parameters& p, Rgb absorption, Texture specular, bool nonlinear)
        : albedo_(p.texture("albedo")), specular_(std::move(specular)), finish_(p),
          eta_(1 / p.ior()), layer_(std::make_shared<Layer>(finish_, eta_, absorption)),
          nonlinear_(nonlinear) {}

    Texture albedo_, specular_;
    Finish finish_;
    double eta_;
    std::shared_ptr<const Layer> layer_;
    Rgb trapped_;
    bool nonlinear_;
    std::optional<int> bounces_;

private:
    friend GlossOverDiffuse;

    [[nodiscard]] double glossProbability(const Vec3& w) const {
        // The probability of sampling the layer's reflection. The lower bounds prevent fireflies at
        // the bright texels of a dark texture. The upper bound keeps the base sampled where a
        // smooth layer would reflect everything but a rough one does not.
        const double r = Fresnel(eta_, std::abs(w.z)).reflectance();
        const double gloss = r * std::max(specular_.mean().mean(), 0.05);
        const double base = layer_->entering(w.z).mean() * std::max(albedo_.mean().max(), 0.05F);
        return gloss > 0 ? std::min(gloss / (gloss + base), 0.99) : 0;
    }

    [[nodiscard]] Response gloss(const TexturePoint& at, const Query& q) const {
        const Finish::Reflection r = finish_.evaluate(at, q);
        if (r.pdf == 0) return {};
        return {at.color(specular_) * (r.value * Fresnel(eta_, r.cosine).reflectance()), r.pdf,
                r.reversePdf};
    }

    [[nodiscard]] Response base(const TexturePoint& at, const Query& q) const {
        if (q.specular) return {};
        const Rgb albedo = at.color(albedo_), kept = nonlinear_ ? albedo * trapped_ : trapped_;
        const Rgb escaping = (Rgb(1) - kept).map([](float x) { return std::max(x, 1e-6F); });
        const Rgb bounced =
            bounces_ ? albedo * geometricSum(Rgb(1) - escaping, *bounces_) : albedo / escaping;
        return DiffuseLobe::respond(q, bounced * (eta_ * eta_) *
                                           (layer_->entering(q.wi.z) * layer_->entering(q.wo.z)));
    }
};

struct CoatedDiffuse : LayeredDiffuse {
    static constexpr std::string_view kName = "coated_diffuse";

    explicit CoatedDiffuse(Parameters& p)
        : LayeredDiffuse(p, p.color("absorption"), Texture::constant(Rgb(1)), true) {
        trapped_ = layer_->trapped();
        if (p.has("max_bounces")) bounces_ = static_cast<int>(p.number("max_bounces", 0, 1024));
    }
};

struct MitsubaPlastic : LayeredDiffuse {
    static constexpr std::string_view kName = "mitsuba_plastic";

    explicit MitsubaPlastic(Parameters& p)
        : LayeredDiffuse(p, {}, p.texture("specular"), p.flag("nonlinear")) {
        if (!finish_.rough()) {
            trapped_ = layer_->trapped();
            return;
        }
        // This matches Mitsuba 3, whose quadrature gives both end points full weight. The result
        // is 1.5 % below the true integral, which is visible in the colour.
        for (int i = 0; i < Layer::kNodes; ++i) {
            const double cosine = i / (Layer::kNodes - 1.0);
            trapped_ += layer_->returning(cosine) * (2 * cosine / Layer::kNodes);
        }
    }
};

} // namespace rjmlt
