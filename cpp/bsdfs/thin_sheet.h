// A thin dielectric sheet: it reflects specularly, and transmits the rest without deflection.
#pragma once

#include "bsdfs/parts/fresnel.h"
#include "bsdfs/parts/lobes.h"

namespace rjmlt {

class ThinSheetBsdf : public MirrorLobe {
public:
    struct Pane {
        double ior;
        Rgb sigmaA; ///< Absorption per unit of thickness; a crossing counts the thickness twice.
        /// Whether the inner reflections add as waves, at 650, 510 and 475 nm. The thickness is
        /// then in units of 500 nm.
        bool interferes;
        /// If false, the two polarisations are averaged before the inner reflections are summed.
        bool polarized;
    };

    ThinSheetBsdf(const Pane& pane, double thickness, Rgb reflectionTint)
        : pane_(pane), thickness_(thickness), reflectionTint_(reflectionTint) {}

    [[nodiscard]] Response evaluate(const Query& q) const {
        if (!reflectsSpecularly(q)) return {};
        const Rgb share = Rgb(1) - transmitted(Fresnel(1 / pane_.ior, std::abs(q.wi.z)));
        return {share * reflectionTint_, 1, 1};
    }

    /// The transmittance at this cosine.
    [[nodiscard]] Rgb passing(double cosine) const {
        const Fresnel fresnel(1 / pane_.ior, cosine);
        const Rgb t = transmitted(fresnel);
        if (pane_.sigmaA.isBlack() || t.isBlack()) return t;
        return t * attenuation(pane_.sigmaA * (2 * thickness_ / fresnel.cosT));
    }

private:
    /// The transmittance summed over all internal reflections, without absorption.
    [[nodiscard]] Rgb transmitted(Fresnel f) const {
        if (!pane_.polarized) f.s = f.p = f.reflectance();
        if (f.s >= 1 || f.p >= 1) return {};
        if (!pane_.interferes) return Rgb(((1 - f.s) / (1 + f.s) + (1 - f.p) / (1 + f.p)) / 2);
        const double delay = 4 * kPi * pane_.ior * f.cosT * 500 * thickness_;
        return Rgb(650, 510, 475).map([&](float wavelength) {
            const double fringe = 2 * (1 - std::cos(delay / wavelength));
            const auto airy = [&](double r) { return 1 / (1 + r * fringe / square(1 - r)); };
            return (airy(f.s) + airy(f.p)) / 2;
        });
    }

    Pane pane_;
    double thickness_;
    Rgb reflectionTint_;
};

} // namespace rjmlt
