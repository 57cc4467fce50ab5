// A thin dielectric sheet: it reflects specularly, and transmits the rest without deflection.
//
// - ior: the pane's index.
// - sigma_a: absorption per unit of thickness; a crossing counts the thickness twice.
// - thickness: for interference, in units of 500 nm.
// - interference: whether the inner reflections add as waves, at 650, 510 and 475 nm.
// - polarized: without it, the two polarisations are averaged before the inner reflections are
// summed.
// - reflection_tint, transmission_tint: tints on each part.
#pragma once

#include "bsdfs/fresnel.h"
#include "materials/mirror.h"

namespace rjmlt {

class ThinSheet : public MirrorLobe {
public:
    static constexpr std::string_view kName = "thin_sheet";

    explicit ThinSheet(Parameters& p)
        : thickness_(p.texture("thickness")), reflected_(p.texture("reflection_tint")),
          passed_(p.texture("transmission_tint")), sigmaA_(p.color("sigma_a")), ior_(p.ior()),
          interferes_(p.flag("interference")), polarized_(p.flag("polarized")) {}
    static Traits traits() { return {.seeThrough = true}; }

    [[nodiscard]] Response evaluate(const TexturePoint& at, const Query& q) const {
        if (!reflectsSpecularly(q)) return {};
        const Rgb share = Rgb(1) - transmitted(at, Fresnel(1 / ior_, std::abs(q.wi.z)));
        return {share * at.color(reflected_), 1, 1};
    }

    [[nodiscard]] Rgb passing(const TexturePoint& at, double cosine) const {
        const Fresnel fresnel(1 / ior_, cosine);
        const Rgb t = transmitted(at, fresnel) * at.color(passed_);
        if (sigmaA_.isBlack() || t.isBlack()) return t;
        return t * attenuation(sigmaA_ * (2 * at.scalar(thickness_) / fresnel.cosT));
    }

private:
    /// The transmittance summed over all internal reflections, without absorption.
    [[nodiscard]] Rgb transmitted(const TexturePoint& at, Fresnel f) const {
        if (!polarized_) f.s = f.p = f.reflectance();
        if (f.s >= 1 || f.p >= 1) return {};
        if (!interferes_) return Rgb(((1 - f.s) / (1 + f.s) + (1 - f.p) / (1 + f.p)) / 2);
        const double delay = 4 * kPi * ior_ * f.cosT * 500 * at.scalar(thickness_);
        return Rgb(650, 510, 475).map([&](float wavelength) {
            const double fringe = 2 * (1 - std::cos(delay / wavelength));
            const auto airy = [&](double r) { return 1 / (1 + r * fringe / square(1 - r)); };
            return (airy(f.s) + airy(f.p)) / 2;
        });
    }

    Texture thickness_, reflected_, passed_;
    Rgb sigmaA_;
    double ior_;
    bool interferes_, polarized_;
};

} // namespace rjmlt
