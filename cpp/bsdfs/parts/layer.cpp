#include "bsdfs/parts/layer.h"

#include "bsdfs/parts/fresnel.h"

namespace rjmlt {

/// The mean of `f(wi, m)` over the microfacet normals m visible from wi, by quadrature on a
/// Fibonacci lattice.
template <class Function> Rgb Layer::meanOverFacets(double cosine, Function f) const {
    constexpr int kPoints = 377, kStep = 233;
    const Vec3 wi{safeSqrt(1 - cosine * cosine), 0, std::max(cosine, 1e-6)};
    if (!facets_) return f(wi, Vec3{0, 0, 1});
    Rgb sum;
    double total = 0;
    for (int i = 0; i < kPoints; ++i) {
        const Vec3 m =
            facets_->sample(wi, {(i + 0.5) / kPoints, (i * kStep % kPoints + 0.5) / kPoints});
        const double weight = facets_->samplesVisible() ? 1 : dot(wi, m) / m.z;
        if (!(dot(wi, m) > 0 && m.z > 0)) continue;
        sum += f(wi, m) * weight;
        total += weight;
    }
    return total > 0 ? sum * (1 / total) : sum;
}

Layer::Layer(const std::optional<Microfacets>& facets, double eta, Rgb absorption)
    : facets_(facets), eta_(eta), absorption_(absorption) {
    const auto refracted = [&](const Vec3& wi, const Vec3& m) {
        const Fresnel fresnel(eta, dot(wi, m));
        const Vec3 wo = m * (eta * dot(wi, m) - fresnel.cosT) - wi * eta;
        if (fresnel.cosT == 0 || !(wo.z < 0)) return Rgb();
        return crossing(wo) *
               ((1 - fresnel.reflectance()) * (facets_ ? facets_->conditionalMasking(wi, wo) : 1));
    };
    for (size_t i = 0; i < kNodes; ++i) {
        entering_[i] = meanOverFacets(static_cast<double>(i) / (kNodes - 1), refracted);
    }
}

Rgb Layer::crossing(const Vec3& w) const {
    return absorption_.isBlack() ? Rgb(1)
                                 : attenuation(absorption_ * (1 / std::max(std::abs(w.z), 1e-6)));
}

Rgb Layer::returning(double cosine) const {
    return meanOverFacets(cosine, [&](const Vec3& wi, const Vec3& m) {
        const Vec3 wo = reflect(wi, m);
        if (!(wo.z > 0)) return Rgb();
        const double share = Fresnel(1 / eta_, dot(wi, m)).reflectance();
        return crossing(wi) * crossing(wo) *
               (share * (facets_ ? facets_->conditionalMasking(wi, wo) : 1));
    });
}

Rgb Layer::trapped() const {
    // The integrand has a kink at the critical angle, so a smooth layer needs more steps.
    const int steps = facets_ ? 128 : 4096;
    Rgb sum;
    for (int i = 0; i < steps; ++i) {
        const double cosine = (i + 0.5) / steps;
        sum += returning(cosine) * (2 * cosine / steps);
    }
    return sum;
}

} // namespace rjmlt
