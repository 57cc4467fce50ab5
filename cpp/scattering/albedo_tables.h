// The directional albedos of a glossy layer and of a sheen, which darken what lies under them.
#pragma once

#include <array>

#include "math/vector.h"

namespace rjmlt {

/// The BRDF of upright fibres: the distribution of Estevez and Kulla (2017), with the visibility
/// term of Neubelt and Pettineo (2013). `m` is the half vector.
double sheenBrdf(double roughness, const Vec3& wi, const Vec3& wo, const Vec3& m);

class AlbedoTables {
public:
    static constexpr double kLeastSheenRoughness = 0.1;

    struct Entry {
        /// GGX with Schlick's Fresnel term has the albedo `scale` F0 + `bias`.
        float scale = 0, bias = 0;
        float sheen = 0; ///< It may exceed one at grazing angles.

        [[nodiscard]] double glossy(double headOn) const { return scale * headOn + bias; }
    };

    /// They are computed on first use.
    static const AlbedoTables& instance();

    /// `roughness` is the square root of alpha.
    [[nodiscard]] Entry at(double roughness, double cosine) const;
    /// The mean over cosine-weighted directions.
    [[nodiscard]] Entry mean(double roughness) const;

private:
    static constexpr size_t kRows = 21, kColumns = 32;

    AlbedoTables();

    /// By roughness, and by the square root of the cosine.
    std::array<std::array<Entry, kColumns>, kRows> entries_;
    std::array<Entry, kRows> means_;
};

} // namespace rjmlt
