// A diffuse base under a dielectric layer, with all the bounces between the two. Unlike in
// `PlasticBsdf`, the layer's roughness and absorption act on each of them.
#pragma once

#include "bsdfs/parts/fresnel.h"
#include "bsdfs/parts/gloss_over_diffuse.h"
#include "bsdfs/parts/layer.h"
#include "bsdfs/parts/lobes.h"

namespace rjmlt {

class LayeredDiffuseBsdf : public GlossOverDiffuse<LayeredDiffuseBsdf> {
public:
    /// Factors on the probabilities of sampling the layer's reflection and the base.
    struct Weights {
        double gloss, base;
    };

    /// `specular` is a tint on the layer's reflection. `bounced` is the base's albedo, summed over
    /// the bounces under the layer. The layer must outlive this.
    LayeredDiffuseBsdf(const Finish& finish, const Layer& layer, Rgb specular, Rgb bounced,
                       Weights weights)
        : specular_(specular), diffuse_(bounced * square(layer.eta())), finish_(finish),
          layer_(&layer), weights_(weights) {}

private:
    friend GlossOverDiffuse;

    [[nodiscard]] double glossProbability(const Vec3& w) const {
        // The upper bound keeps the base sampled where a smooth layer would reflect everything but
        // a rough one does not.
        const double gloss = Fresnel(layer_->eta(), std::abs(w.z)).reflectance() * weights_.gloss;
        const double base = layer_->entering(w.z).mean() * weights_.base;
        return gloss > 0 ? std::min(gloss / (gloss + base), 0.99) : 0;
    }

    [[nodiscard]] Response gloss(const Query& q) const {
        const Finish::Reflection r = finish_.evaluate(q);
        if (r.pdf == 0) return {};
        return {specular_ * (r.value * Fresnel(layer_->eta(), r.cosine).reflectance()), r.pdf,
                r.reversePdf};
    }

    [[nodiscard]] Response base(const Query& q) const {
        if (q.specular) return {};
        return DiffuseLobe::respond(q, diffuse_ *
                                           (layer_->entering(q.wi.z) * layer_->entering(q.wo.z)));
    }

    Rgb specular_, diffuse_;
    Finish finish_;
    const Layer* layer_;
    Weights weights_;
};

} // namespace rjmlt
