// What a smooth or rough dielectric layer does to light, summed over where it sends it.
#pragma once

#include <array>

#include "scattering/microfacet.h"

namespace rjmlt {

class Layer {
public:
    static constexpr int kNodes = 64;

    /// `eta` is the outer index over the layer's, and `absorption` its optical depth. A textured
    /// roughness counts as its mean.
    Layer(const Finish& finish, double eta, Rgb absorption);

    /// The share of light from outside, at this cosine, that reaches the bottom.
    [[nodiscard]] Rgb entering(double cosine) const {
        const double x = unitInterval(cosine) * (kNodes - 1);
        const auto i = static_cast<size_t>(x);
        const double rest = x - static_cast<double>(i);
        return entering_[i] * (1 - rest) + entering_[i + 1] * rest;
    }
    /// The share of light that leaves the bottom at this cosine and comes back to it.
    [[nodiscard]] Rgb returning(double cosine) const;
    /// The same for diffuse light.
    [[nodiscard]] Rgb trapped() const;

private:
    template <class Function> [[nodiscard]] Rgb meanOverFacets(double cosine, Function f) const;
    [[nodiscard]] Rgb crossing(const Vec3& w) const;

    std::optional<Microfacets> facets_;
    double eta_;
    Rgb absorption_;
    std::array<Rgb, kNodes> entering_;
};

} // namespace rjmlt
