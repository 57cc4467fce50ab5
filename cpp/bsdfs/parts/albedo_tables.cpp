#include "bsdfs/parts/albedo_tables.h"

#include <span>

#include "bsdfs/parts/fresnel.h"
#include "bsdfs/parts/microfacet.h"

namespace rjmlt {
namespace {

constexpr size_t kRoughnesses = 33, kAspects = 7, kIndices = 65;
constexpr double kLeastSheenRoughness = 0.1;

// The axes of the tables, each as a map to [0, 1] and its inverse.

constexpr double kMostStretch = 2.1623; // 1 / aspect - 1, where the alphas are as 10 to 1.
double aspectCoordinate(double aspect) { return (1 / aspect - 1) / kMostStretch; }
double aspectAt(double x) { return 1 / (1 + x * kMostStretch); }

/// The cosine of the critical angle, signed by the side of the higher index.
double etaCoordinate(double eta) {
    return 0.5 + std::copysign(safeSqrt(1 - square(std::min(eta, 1 / eta))), eta - 1) / 2;
}
double etaAt(double x) {
    const double ratio = std::clamp(safeSqrt(1 - square(2 * x - 1)), 1e-3, 0.9999);
    return x < 0.5 ? ratio : 1 / ratio;
}

double criticalCosine(double eta) { return safeSqrt(1 - 1 / square(eta)); }

double sheenCoordinate(double roughness) {
    return (roughness - kLeastSheenRoughness) / (1 - kLeastSheenRoughness);
}
double sheenRoughnessAt(double x) { return kLeastSheenRoughness + x * (1 - kLeastSheenRoughness); }

using Cover = AlbedoTables::Cover;

double coverCoordinate(const Cover& cover) {
    return cover.kind == Cover::Sheen ? sheenCoordinate(cover.roughness) : cover.roughness;
}
double aspectUnder(const Cover& cover, double aspect) {
    return cover.kind == Cover::Sheen ? aspectCoordinate(aspect) : 0;
}
Cover coverAt(double kind, double x) {
    return kind == 0 ? Cover{Cover::Coat, x} : Cover{Cover::Sheen, sheenRoughnessAt(x)};
}

Microfacets ggxOf(double roughness, double aspect = 1) {
    const double alpha = square(roughness);
    return {Microfacets::Kind::Ggx,
            {std::max(alpha / aspect, kLeastAlpha), std::max(alpha * aspect, kLeastAlpha)},
            true};
}

/// Calls `visit(u, weight)` for the points of a quadrature on the unit square. It is a Fibonacci
/// lattice, made denser towards u.x = 1, where the visible normals have their long tail.
template <class Visit> void forEachLatticePoint(Visit visit) {
    constexpr int kPoints = 377, kStep = 233;
    for (int i = 0; i < kPoints; ++i) {
        const double rest = (i + 0.5) / kPoints;
        visit(Vec2{1 - rest * rest, (i * kStep % kPoints + 0.5) / kPoints}, 2 * rest / kPoints);
    }
}

// These three integrate a white lobe times a function, by calling `visit(wo, weight)`.

template <class Visit> void overGloss(const Microfacets& facets, const Vec3& wi, Visit visit) {
    forEachLatticePoint([&](Vec2 u, double weight) {
        const Vec3 wo = reflect(wi, facets.sample(wi, u));
        if (wo.z > 0) visit(wo, weight * facets.conditionalMasking(wi, wo));
    });
}

template <class Visit>
void overGlass(const Microfacets& facets, double eta, const Vec3& wi, Visit visit) {
    forEachLatticePoint([&](Vec2 u, double weight) {
        const Vec3 m = facets.sample(wi, u);
        const double cosine = dot(wi, m);
        const Fresnel fresnel(eta, cosine);
        const auto leave = [&](const Vec3& wo, double share) {
            visit(wo, weight * share * facets.conditionalMasking(wi, wo));
        };
        const Vec3 reflected = reflect(wi, m),
                   refracted = m * (eta * cosine - fresnel.cosT) - wi * eta;
        if (reflected.z > 0) leave(reflected, fresnel.reflectance());
        if (fresnel.cosT > 0 && refracted.z < 0) leave(refracted, 1 - fresnel.reflectance());
    });
}

struct Glass {
    double roughness, aspect, eta;

    /// Of its lobes times `f(wo)`.
    template <class Function> [[nodiscard]] double integral(const Vec3& wi, Function f) const {
        double sum = 0;
        overGlass(ggxOf(roughness, aspect), eta, wi,
                  [&](const Vec3& wo, double weight) { sum += weight * f(wo); });
        return sum;
    }
};

/// A sheen lies near the horizon, where the lattice is dense.
template <class Visit> void overFibres(double roughness, const Vec3& wi, Visit visit) {
    forEachLatticePoint([&](Vec2 u, double weight) {
        const Vec3 wo = polarDirection(u.x, u.y);
        visit(wo, weight * sheenBrdf(roughness, wi, wo, normalize(wi + wo)) * wo.z * 2 * kPi);
    });
}

double sheenScale(double roughness, const Vec3& wi, const Vec3& wo) {
    return 1 / std::max(AlbedoTables(wi, wo).fibres(roughness).greatest(), 1.0);
}

double excessAlbedo(const Cover& cover, const Vec3& wi, const Vec3& wo) {
    const Profile albedo = AlbedoTables(wi, wo).of(cover);
    return albedo.greatest() - albedo[0];
}

} // namespace

double sheenBrdf(double roughness, const Vec3& wi, const Vec3& wo, const Vec3& m) {
    const double exponent = 1 / square(std::max(roughness, kLeastSheenRoughness));
    const double d = (2 + exponent) * std::pow(m.x * m.x + m.y * m.y, exponent / 2) / (2 * kPi);
    return d / (4 * (wi.z + wo.z - wi.z * wo.z));
}

TableDirections AlbedoTables::directionsIn(const TableLayout& layout) const {
    TableDirections directions = directions_;
    directions[0].column = layout.columnOf(std::abs(wi_.z));
    directions[1].column = layout.columnOf(std::abs(wo_.z));
    return directions;
}

[[gnu::noinline]] AlbedoTables::Gloss AlbedoTables::gloss(double roughness) const {
    static constinit LazyTable<2, kAspects, kRoughnesses> table;
    const auto integrate = [](const auto& x, const Vec3& wi) {
        std::array<double, 2> sums{};
        overGloss(ggxOf(x[1], aspectAt(x[0])), wi, [&](const Vec3& wo, double weight) {
            const double white = schlickWeight(length(wi + wo) / 2);
            sums[0] += weight * (1 - white);
            sums[1] += weight * white;
        });
        return sums;
    };
    const auto [scale, bias] =
        table.at({aspectCoordinate(aspect_), roughness}, directions_, integrate,
                 [](const auto& x) { return TableLayout{x[0] > 0}; });
    return {scale, bias};
}

[[gnu::noinline]] Profile AlbedoTables::glass(double roughness, double eta) const {
    static constinit LazyTable<1, kAspects, kIndices, kRoughnesses> table;
    const auto integrate = [](const auto& x, const Vec3& wi) {
        double sum = 0;
        overGlass(ggxOf(x[2], aspectAt(x[0])), etaAt(x[1]), wi,
                  [&](const Vec3&, double weight) { sum += weight; });
        return std::array{sum};
    };
    return table.at({aspectCoordinate(aspect_), etaCoordinate(eta), roughness},
                    directionsIn({.critical = criticalCosine(eta)}), integrate, [](const auto& x) {
                        return TableLayout{x[0] > 0, criticalCosine(etaAt(x[1]))};
                    })[0];
}

[[gnu::noinline]] Profile AlbedoTables::fibres(double roughness) const {
    static constinit LazyTable<1, kRoughnesses> table;
    return table.at({sheenCoordinate(roughness)}, directions_, [](const auto& x, const Vec3& wi) {
        double sum = 0;
        overFibres(sheenRoughnessAt(x[0]), wi, [&](const Vec3&, double weight) { sum += weight; });
        return std::array{sum};
    })[0];
}

[[gnu::noinline]] Profile AlbedoTables::of(const Cover& cover) const {
    if (cover.kind == Cover::Coat) {
        AlbedoTables isotropic = *this;
        isotropic.aspect_ = 1;
        return isotropic.gloss(cover.roughness).with(kCoat);
    }
    static constinit LazyTable<1, kRoughnesses> table;
    return table.at({coverCoordinate(cover)}, directions_, [](const auto& x, const Vec3& wi) {
        const double roughness = sheenRoughnessAt(x[0]);
        double sum = 0;
        overFibres(roughness, wi, [&](const Vec3& wo, double weight) {
            sum += weight * sheenScale(roughness, wi, wo);
        });
        return std::array{sum};
    })[0];
}

[[gnu::noinline]] Profile AlbedoTables::takenFromGloss(const Cover& cover, double roughness) const {
    static constinit LazyTable<1, 2, kRoughnesses, kAspects, kRoughnesses> table;
    const auto integrate = [](const auto& x, const Vec3& wi) {
        double sum = 0;
        overGloss(ggxOf(x[3], aspectAt(x[2])), wi, [&](const Vec3& wo, double weight) {
            sum += weight * excessAlbedo(coverAt(x[0], x[1]), wi, wo);
        });
        return std::array{sum};
    };

    return table.at({static_cast<double>(cover.kind), coverCoordinate(cover),
                     aspectUnder(cover, aspect_), roughness},
                    directions_, integrate, [](const auto& x) { return TableLayout{x[2] > 0}; })[0];
}

[[gnu::noinline]] Profile AlbedoTables::takenFromSheen(double coatRoughness,
                                                       double roughness) const {
    static constinit LazyTable<1, kRoughnesses, kRoughnesses> table;
    const auto integrate = [](const auto& x, const Vec3& wi) {
        const double leaning = sheenRoughnessAt(x[1]);
        double sum = 0;
        overFibres(leaning, wi, [&](const Vec3& wo, double weight) {
            sum += weight * sheenScale(leaning, wi, wo) * excessAlbedo({Cover::Coat, x[0]}, wi, wo);
        });
        return std::array{sum};
    };
    return table.at({coatRoughness, sheenCoordinate(roughness)}, directions_, integrate)[0];
}

/// A table of `integrate(cover, glass, wi)`, over glass and the axes of a cover.
///
/// Light that meets smooth glass from inside, just within the critical angle, leaves at grazing
/// angles, where a cover takes most of it. Just beyond, none leaves. That edge is as sharp as
/// alpha. So the axis of roughness is its square root, and the lower half of that axis is a table
/// of its own, with four times the columns.
template <size_t... CoverSizes, class Integrate>
Profile AlbedoTables::underCover(const std::array<double, sizeof...(CoverSizes)>& cover,
                                 double roughness, double eta, Integrate integrate) const {
    constexpr size_t kGlassAxes = 4;
    static constinit LazyTable<1, kIndices, kAspects, 2, kRoughnesses / 2 + 1, CoverSizes...> table;
    const auto layoutOf = [](double ratio, bool anisotropic, double half) {
        return TableLayout{anisotropic, criticalCosine(ratio), half == 0 ? 4U : 1U};
    };
    const double halves = 2 * std::sqrt(roughness), half = halves < 1 ? 0 : 1;
    std::array<double, kGlassAxes + sizeof...(CoverSizes)> at{
        etaCoordinate(eta), aspectCoordinate(aspect_), half, halves - half};
    std::ranges::copy(cover, at.begin() + kGlassAxes);
    return table.at(
        at, directionsIn(layoutOf(eta, aspect_ < 1, half)),
        [&](const auto& x, const Vec3& wi) {
            const Glass glass{square((x[2] + x[3]) / 2), aspectAt(x[1]), etaAt(x[0])};
            return std::array{integrate(std::span(x).subspan(kGlassAxes), glass, wi)};
        },
        [&](const auto& x) { return layoutOf(etaAt(x[0]), x[1] > 0, x[2]); })[0];
}

[[gnu::noinline]] Profile AlbedoTables::takenFromGlass(const Cover& cover, double roughness,
                                                       double eta) const {
    const auto integrate = [](std::span<const double> x, const Glass& glass, const Vec3& wi) {
        return glass.integral(
            wi, [&](const Vec3& wo) { return excessAlbedo(coverAt(x[0], x[1]), wi, wo); });
    };
    return underCover<2, kRoughnesses>({static_cast<double>(cover.kind), coverCoordinate(cover)},
                                       roughness, eta, integrate);
}

[[gnu::noinline]] Profile AlbedoTables::takenByBoth(double coatRoughness, double sheenRoughness,
                                                    double roughness, double eta) const {
    const auto integrate = [](std::span<const double> x, const Glass& glass, const Vec3& wi) {
        return glass.integral(wi, [&](const Vec3& wo) {
            return excessAlbedo({Cover::Coat, x[0]}, wi, wo) *
                   excessAlbedo({Cover::Sheen, sheenRoughnessAt(x[1])}, wi, wo);
        });
    };
    // It is a correction to the others, so half their nodes or fewer will do.
    return underCover<9, 17>({coatRoughness, sheenCoordinate(sheenRoughness)}, roughness, eta,
                             integrate);
}

[[gnu::noinline]] Profile AlbedoTables::unreflectedByCoat(double coatRoughness, double roughness,
                                                          double eta) const {
    const auto integrate = [](std::span<const double> x, const Glass& glass, const Vec3& wi) {
        const auto taken = [&](const Vec3& wo) {
            return AlbedoTables(wi, wo, glass.aspect)
                .takenFromGlass({Cover::Coat, x[0]}, glass.roughness, glass.eta);
        };
        double rest = taken(wi)[0];
        overGloss(ggxOf(glass.roughness, glass.aspect), wi,
                  [&](const Vec3& wo, double weight) { rest -= weight * taken(wo).least(); });
        return std::max(rest, 0.0);
    };
    return underCover<kRoughnesses>({coatRoughness}, roughness, eta, integrate);
}

} // namespace rjmlt
