// A surface finish, either perfectly smooth or microfacet, and its reflection lobe without the
// Fresnel factor.
#pragma once

#include "bsdfs/parts/microfacet.h"
#include "bsdfs/scattering.h"

namespace rjmlt {

struct Finish {
    using Reflection = Microfacets::Reflection;

    Microfacets facets; ///< Those of a smooth finish have the least alpha.
    bool rough;

    [[nodiscard]] std::optional<Direction> sample(const Vec3& wi, Vec2 u) const {
        if (!(wi.z > 0)) return {};
        if (!rough) return Direction{mirrored(wi), true};
        const Vec3 wo = reflect(wi, facets.sample(wi, u));
        if (!(wo.z > 0)) return {};
        return Direction{wo};
    }

    [[nodiscard]] Reflection evaluate(const Query& q) const {
        if (!rough) {
            return q.wi.z > 0 && reflectsSpecularly(q) ? Reflection{1, 1, 1, q.wi.z} : Reflection{};
        }
        return reflectsSmoothly(q) ? facets.reflection(q.wi, q.wo) : Reflection{};
    }

    Vec2 invert(const Query& q, Rng& rng) const {
        return rough ? facets.invert(q.wi, normalize(q.wi + q.wo)) : rng.uniform2();
    }
};

} // namespace rjmlt
