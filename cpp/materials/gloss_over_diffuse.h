// The sampler, density and inverse of a microfacet reflection above a diffuse base.
#pragma once

#include "materials/lambert.h"
#include "materials/microfacet.h"
#include "materials/two_lobes.h"

namespace rjmlt {

/// `Model` derives from this. It has a `finish_`, the lobes `gloss(at, query)` and `base(at,
/// query)`, and `glossProbability(w)`, the probability of sampling the first.
template <class Model> class GlossOverDiffuse {
public:
    [[nodiscard]] Traits traits() const {
        return {.smooth = true, .similarWithin = model().finish_.similarWithin()};
    }

    [[nodiscard]] std::optional<Direction> sample(const TexturePoint& at, const Vec3& wi,
                                                  Numbers n) const {
        const Model& m = model();
        if (Coin{m.glossProbability(wi)}.sample(n.choice)) return m.finish_.sample(at, wi, n.u);
        return DiffuseLobe::sample(at, wi, n);
    }

    [[nodiscard]] Response evaluate(const TexturePoint& at, const Query& q) const {
        if (!(q.wi.z > 0 && q.wo.z > 0)) return {};
        const Model& m = model();
        return blend(m.gloss(at, q), m.base(at, q), m.glossProbability(q.wi),
                     m.glossProbability(q.wo));
    }

    Numbers invert(const TexturePoint& at, const Query& q, Rng& rng) const {
        const Model& m = model();
        return invertBlend(
            m.glossProbability(q.wi), m.gloss(at, q).pdf, m.base(at, q).pdf, rng,
            [&] { return Numbers{rng.uniform(), m.finish_.invert(at, q, rng)}; },
            [&] { return DiffuseLobe::invert(at, q, rng); });
    }

private:
    friend Model;
    GlossOverDiffuse() = default;

    [[nodiscard]] const Model& model() const { return static_cast<const Model&>(*this); }
};

} // namespace rjmlt
