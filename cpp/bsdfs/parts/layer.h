// The directional albedos of a smooth or rough dielectric layer over a base: its transmittance and
// its internal reflectance, integrated over all outgoing directions.
#pragma once

#include <array>
#include <optional>

#include "bsdfs/parts/microfacet.h"
#include "math/color.h"

namespace rjmlt {

class Layer {
public:
    static constexpr int kNodes = 64;

    /// A smooth layer has no `facets`, and a rough one isotropic ones. `eta` is the outer index
    /// over the layer's, and `absorption` its optical depth.
    Layer(const std::optional<Microfacets>& facets, double eta, Rgb absorption);

    [[nodiscard]] double eta() const { return eta_; }
    /// The fraction of the light arriving from outside at this cosine that reaches the base.
    [[nodiscard]] Rgb entering(double cosine) const {
        const double x = unitInterval(cosine) * (kNodes - 1);
        const auto i = static_cast<size_t>(x);
        const double rest = x - static_cast<double>(i);
        return entering_[i] * (1 - rest) + entering_[i + 1] * rest;
    }
    /// The fraction of the light leaving the base at this cosine that is reflected back onto it.
    [[nodiscard]] Rgb returning(double cosine) const;
    /// `returning`, averaged over cosine-weighted directions.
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
