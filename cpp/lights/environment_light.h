// A distant map of radiance, sampled in proportion to its brightness.
//
// - radiance: the map. u = atan2(z, x) / 2 pi + 1/2 and v = acos(-y) / pi.
// - octahedral: it is an equal-area octahedral map instead.
// - axes: the map's x, y and z, as rows.
#pragma once

#include "lights/light_model.h"
#include "sampling/distributions.h"

namespace rjmlt {

class EnvironmentLight : public DistantLight {
public:
    static constexpr std::string_view kName = "environment";
    static constexpr LightType kType = LightType::Infinite;

    explicit EnvironmentLight(LightParameters& p);

    [[nodiscard]] double power() const { return table_.mean() * 2 * kPi * kPi * beamArea(); }

    void samplePoint(Vec2 u, Point& point) const { placeAt(table_.sample(u), point); }
    [[nodiscard]] LightSource source(const Point& point) const {
        const Place place = placeOf(point);
        return {texture_->at(place.uv), place.pdf(table_)};
    }
    Vec2 invertPoint(const Point& point, Rng&) const { return table_.invert(placeOf(point).uv); }

    double sampleDirect(uint32_t, const Vec3&, Vec2 u, Point& point) const {
        return placeAt(compensated_.sample(u), point).pdf(compensated_);
    }
    [[nodiscard]] double directPdf(const Vec3&, const Point& point) const {
        return placeOf(point).pdf(compensated_);
    }
    Vec2 invertDirect(const Vec3&, const Point& point, Rng&) const {
        return compensated_.invert(placeOf(point).uv);
    }

private:
    /// A direction's coordinates in the map.
    struct Place {
        Vec2 uv;
        /// The Jacobian d(solid angle) / d(u, v), over 2 pi^2: sin(theta) in a lat-long map.
        double sine;

        [[nodiscard]] double pdf(const Tabulated& table) const {
            return table.pdf(uv) / (2 * kPi * kPi * std::max(sine, 1e-30));
        }
    };

    Place placeAt(Vec2 uv, Point& point) const;
    [[nodiscard]] Place placeOf(const Point& point) const;

    const Texture* texture_;
    Frame frame_;
    bool octahedral_;
    Tabulated table_;
    Tabulated compensated_; ///< For next-event estimation.
};

} // namespace rjmlt
