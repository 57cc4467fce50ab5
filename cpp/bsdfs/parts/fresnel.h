// Fresnel's equations for unpolarised light. `eta` is eta_i / eta_t, the incident side's index of
// refraction over the other side's: the reciprocal of pbrt's.
#pragma once

#include "math/color.h"

namespace rjmlt {

struct Fresnel {
    double s = 1, p = 1; ///< The reflectance of each polarisation.
    double cosT = 0;     ///< The cosine of the refracted direction; zero if there is none.

    Fresnel(double eta, double cosI) {
        const double cos2T = 1 - eta * eta * (1 - cosI * cosI);
        if (cos2T <= 0) return;
        cosT = std::sqrt(cos2T);
        const double sumS = eta * cosI + cosT, sumP = eta * cosT + cosI;
        const double inverse = 1 / (sumS * sumP);
        s = square((eta * cosI - cosT) * sumP * inverse);
        p = square((eta * cosT - cosI) * sumS * inverse);
    }

    [[nodiscard]] double reflectance() const { return (s + p) / 2; }
};

/// (1 - cos)^5, the weight of white in Schlick's approximation.
inline double schlickWeight(double cosine) {
    const double rest = std::max(1 - cosine, 0.0);
    return square(square(rest)) * rest;
}

/// Schlick's approximation, from the reflectance head-on.
inline Rgb schlick(Rgb headOn, double cosine) {
    const double weight = schlickWeight(cosine);
    return headOn * (1 - weight) + Rgb(weight);
}

inline double headOnReflectance(double eta) { return square((eta - 1) / (eta + 1)); }

/// The Fresnel reflectance averaged over cosine-weighted directions.
inline double diffuseReflectance(double eta) {
    // Integrates by the midpoint rule on the side of lower index, where the integrand is smooth.
    // The other side follows by reciprocity.
    constexpr int kSteps = 2048;
    double sum = 0;
    for (int i = 0; i < kSteps; ++i) {
        const double cosine = (i + 0.5) / kSteps;
        sum += Fresnel(std::min(eta, 1 / eta), cosine).reflectance() * 2 * cosine / kSteps;
    }
    return eta <= 1 ? sum : 1 - (1 - sum) / (eta * eta);
}

/// The reflectance of a metal with the complex index eta + i k.
inline Rgb conductorReflectance(Rgb eta, Rgb k, double cosI) {
    const auto root = [](float x) { return std::sqrt(std::max(x, 0.0F)); };
    const Rgb cos2(cosI * cosI), sin2(std::max(0.0, 1 - cosI * cosI));
    const Rgb real = eta * eta - k * k - sin2;
    const Rgb modulus = (real * real + eta * eta * k * k * 4).map(root);
    const Rgb twoACos = ((modulus + real) * 0.5).map(root) * (2 * cosI);
    const Rgb s = (modulus + cos2 - twoACos) / (modulus + cos2 + twoACos);
    const Rgb common = cos2 * modulus + sin2 * sin2 + Rgb(1e-30);
    const Rgb p = s * (common - twoACos * sin2) / (common + twoACos * sin2);
    return ((s + p) * 0.5).map([](float x) { return std::max(x, 0.0F); });
}

} // namespace rjmlt
