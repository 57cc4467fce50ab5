// The sampler, density and inverse of a microfacet reflection above a diffuse base.
#pragma once

#include "bsdfs/parts/finish.h"
#include "bsdfs/parts/lobes.h"
#include "bsdfs/parts/two_lobes.h"

namespace rjmlt {

/// `Model` derives from this. It has a `finish_`, the lobes `gloss(query)` and `base(query)`, and
/// `glossProbability(w)`, the probability of sampling the first.
template <class Model> class GlossOverDiffuse {
public:
    [[nodiscard]] std::optional<Direction> sample(const Vec3& wi, Numbers n) const {
        const Model& m = model();
        if (Coin{m.glossProbability(wi)}.sample(n.choice)) return m.finish_.sample(wi, n.u);
        return DiffuseLobe::sample(wi, n);
    }

    [[nodiscard]] Response evaluate(const Query& q) const {
        if (!(q.wi.z > 0 && q.wo.z > 0)) return {};
        const Model& m = model();
        return blend(m.gloss(q), m.base(q), m.glossProbability(q.wi), m.glossProbability(q.wo));
    }

    Numbers invert(const Query& q, Rng& rng) const {
        const Model& m = model();
        return invertBlend(
            m.glossProbability(q.wi), m.gloss(q).pdf, m.base(q).pdf, rng,
            [&] { return Numbers{rng.uniform(), m.finish_.invert(q, rng)}; },
            [&] { return DiffuseLobe::invert(q, rng); });
    }

private:
    friend Model;
    GlossOverDiffuse() = default;

    [[nodiscard]] const Model& model() const { return static_cast<const Model&>(*this); }
};

} // namespace rjmlt
