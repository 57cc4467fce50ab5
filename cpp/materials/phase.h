// The materials of media. Their BSDF is a phase function, so a walk treats all its vertices alike.
#pragma once

#include "bsdfs/phase.h"
#include "materials/material_model.h"

namespace rjmlt {

struct PhaseMaterial : NotSeeThrough {
    static Traits traits() { return {.smooth = true, .transmits = true, .phase = true}; }
};

struct Isotropic : PhaseMaterial {
    static constexpr std::string_view kName = "isotropic";

    explicit Isotropic(MaterialParameters&) {}
    static double similarWithin() { return Material::kLambertian; }
    static IsotropicPhase bsdf(const TexturePoint&, ScratchBuffer&) { return {}; }
};

/// - g: the mean cosine of the deflection; positive scatters forwards.
class HenyeyGreenstein : public PhaseMaterial {
public:
    static constexpr std::string_view kName = "henyey_greenstein";

    explicit HenyeyGreenstein(MaterialParameters& p) : g_(p.number("g", -kBelowOne, kBelowOne)) {}
    [[nodiscard]] double similarWithin() const {
        if (g_ == 0) return Material::kLambertian;
        return std::min(1 - std::abs(g_), Material::kNearlyDiffuse);
    }
    [[nodiscard]] HenyeyGreensteinPhase bsdf(const TexturePoint&, ScratchBuffer&) const {
        return HenyeyGreensteinPhase(g_);
    }

private:
    double g_;
};

} // namespace rjmlt
