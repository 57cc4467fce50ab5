#include "scattering/albedo_tables.h"

#include "scattering/fresnel.h"
#include "scattering/microfacet.h"

namespace rjmlt {
namespace {

using AlbedoEntry = AlbedoTables::Entry;

AlbedoEntry between(const AlbedoEntry& a, const AlbedoEntry& b, float t) {
    return {a.scale + (b.scale - a.scale) * t, a.bias + (b.bias - a.bias) * t,
            a.sheen + (b.sheen - a.sheen) * t};
}

/// The node below `x` in [0, 1], among `count` evenly spaced ones, and the way on to the next.
std::pair<size_t, float> nodeBelow(double x, size_t count) {
    const double scaled = std::clamp(x, 0.0, 1 - 1e-9) * static_cast<double>(count - 1);
    const auto index = static_cast<size_t>(x > 0 ? scaled : 0);
    return {index, static_cast<float>(scaled - static_cast<double>(index))};
}

/// Integrates by quadrature on a Fibonacci lattice.
AlbedoEntry albedosAt(double roughness, double cosine) {
    constexpr int kPoints = 377, kStep = 233;
    const Vec3 wi{safeSqrt(1 - cosine * cosine), 0, std::max(cosine, 1e-4)};
    const Microfacets facets(Microfacets::Kind::Ggx, std::max(square(roughness), kLeastAlpha),
                             true);
    Vec3 sum;
    for (int i = 0; i < kPoints; ++i) {
        const Vec2 u{(i + 0.5) / kPoints, (i * kStep % kPoints + 0.5) / kPoints};
        const Vec3 m = facets.sample(wi, u), wo = reflect(wi, m);
        const double seen = wo.z > 0 ? facets.conditionalMasking(wi, wo) : 0;
        const double white = schlickWeight(dot(wi, m));
        // A sheen lies near the horizon, so these directions have the density 1 / (4 pi u.x).
        const double z = u.x * u.x, radius = safeSqrt(1 - z * z);
        const Vec3 w{radius * unitCircle(u.y).x, radius * unitCircle(u.y).y, z};
        const double sheen = sheenBrdf(roughness, wi, w, normalize(wi + w)) * z * 4 * kPi * u.x;
        sum = sum + Vec3{seen * (1 - white), seen * white, sheen} * (1.0 / kPoints);
    }
    return {static_cast<float>(sum.x), static_cast<float>(sum.y), static_cast<float>(sum.z)};
}

} // namespace

double sheenBrdf(double roughness, const Vec3& wi, const Vec3& wo, const Vec3& m) {
    const double exponent = 1 / square(std::max(roughness, AlbedoTables::kLeastSheenRoughness));
    const double d = (2 + exponent) * std::pow(m.x * m.x + m.y * m.y, exponent / 2) / (2 * kPi);
    return d / (4 * (wi.z + wo.z - wi.z * wo.z));
}

const AlbedoTables& AlbedoTables::instance() {
    static const AlbedoTables tables;
    return tables;
}

AlbedoTables::AlbedoTables() {
    for (size_t row = 0; row < kRows; ++row) {
        float total = 0;
        for (size_t column = 0; column < kColumns; ++column) {
            const double x = static_cast<double>(column) / (kColumns - 1);
            entries_[row][column] = albedosAt(static_cast<double>(row) / (kRows - 1), x * x);
            // A running mean by the trapezoid rule, in which cos d(cos) is 2 x^3 dx.
            const auto weight = static_cast<float>(x * x * x * (column + 1 < kColumns ? 1 : 0.5));
            total += weight;
            if (total > 0) {
                means_[row] = between(means_[row], entries_[row][column], weight / total);
            }
        }
    }
}

AlbedoTables::Entry AlbedoTables::at(double roughness, double cosine) const {
    const auto [row, down] = nodeBelow(roughness, kRows);
    const auto [column, along] = nodeBelow(std::sqrt(cosine), kColumns);
    return between(between(entries_[row][column], entries_[row][column + 1], along),
                   between(entries_[row + 1][column], entries_[row + 1][column + 1], along), down);
}

AlbedoTables::Entry AlbedoTables::mean(double roughness) const {
    const auto [row, down] = nodeBelow(roughness, kRows);
    return between(means_[row], means_[row + 1], down);
}

} // namespace rjmlt
