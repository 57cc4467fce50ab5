// The kinds of light. Each samples the point where a light subpath starts, and inverts that sample.
// A distant light's "point" is a direction, so its density is in solid angle.
#pragma once

#include "geometry/geometry.h"
#include "sampling/distributions.h"

namespace rjmlt {

/// A shape that emits from its front, or from both sides. Points are uniform in area.
class AreaLight {
public:
    AreaLight(const Geometry& geometry, const Shape& shape);

    [[nodiscard]] const Shape& shape() const { return *shape_; }
    [[nodiscard]] double power() const;
    void sample(Numbers numbers, Point& point) const;
    [[nodiscard]] double pdf(const Point&) const { return inverseArea_; }
    Numbers invert(const Point& point, Rng& rng) const;

private:
    const Geometry* geometry_;
    const Shape* shape_;
    Discrete triangles_;
    double area_, inverseArea_;
};

/// A point that emits into a cone, which may be the whole sphere.
struct SpotLight {
    /// How the intensity fades from the inner to the outer angle: linearly in the angle, or as a
    /// smoothstep, the fourth power or the square of a ramp in its cosine.
    enum class Falloff : uint8_t { Linear, Smooth, Quartic, Quadratic };

    /// A texture that multiplies the intensity. It covers a rectangle on the plane z = 1 of
    /// `frame`, with u along x and v along y.
    struct Slide {
        const Texture* texture = nullptr;
        Vec2 halfSize;
        bool bounds = false; ///< Light leaves through the whole rectangle, and only through it.
        bool even = false;   ///< The intensity grows as 1 / cos^3, to light that plane evenly.
    };

    Vec3 position;
    Frame frame;
    Rgb intensity;
    double innerAngle = kPi, outerAngle = kPi;
    UniformCone cone;
    Falloff profile = Falloff::Linear;
    Slide slide;

    /// An estimate of the mean intensity inside the cone.
    [[nodiscard]] double meanIntensity() const {
        return (slide.texture != nullptr ? intensity * slide.texture->mean() : intensity).mean();
    }
    [[nodiscard]] double power() const {
        return meanIntensity() * (slide.even ? slideArea() : 2 * kPi * cone.drop);
    }
    void sample(Numbers, Point& point) const { point.place(Point::Kind::Spot, position, nullptr); }
    static double pdf(const Point&) { return 1; }
    static Numbers invert(const Point&, Rng& rng) { return freshNumbers(rng); }

    // Directions are in `frame`. They are uniform in the cone, or on a slide that bounds them.

    [[nodiscard]] Vec3 sampleDirection(Vec2 u) const {
        if (!slide.bounds) return cone.sample(u);
        return normalize({(2 * u.x - 1) * slide.halfSize.x, (2 * u.y - 1) * slide.halfSize.y, 1});
    }
    [[nodiscard]] double directionPdf(const Vec3& w) const {
        if (!slide.bounds) return cone.pdf(w);
        const Vec2 uv = onSlide(w);
        const bool inside = std::max(std::abs(uv.x - 0.5), std::abs(uv.y - 0.5)) < 0.5 + 1e-12;
        return w.z > 0 && inside ? 1 / (slideArea() * w.z * w.z * w.z) : 0;
    }
    [[nodiscard]] Vec2 invertDirection(const Vec3& w) const {
        return slide.bounds ? unitSquare(onSlide(w)) : cone.invert(w);
    }
    /// The factor on the intensity along a direction whose density is above zero.
    [[nodiscard]] Rgb factor(const Vec3& w) const {
        if (slide.texture == nullptr) return Rgb(falloff(w));
        return slide.texture->at(onSlide(w)) * (falloff(w) / (slide.even ? w.z * w.z * w.z : 1));
    }

    [[nodiscard]] double slideArea() const { return 4 * slide.halfSize.x * slide.halfSize.y; }
    [[nodiscard]] Vec2 onSlide(const Vec3& w) const {
        return {0.5 + w.x / (2 * w.z * slide.halfSize.x), 0.5 + w.y / (2 * w.z * slide.halfSize.y)};
    }
    [[nodiscard]] double falloff(const Vec3& w) const {
        if (innerAngle >= outerAngle) return 1;
        if (profile != Falloff::Linear) {
            const double edge = std::cos(outerAngle);
            const double x = unitInterval((w.z - edge) / (std::cos(innerAngle) - edge));
            if (profile == Falloff::Quadratic) return x * x;
            return profile == Falloff::Smooth ? x * x * (3 - 2 * x) : square(x * x);
        }
        const double angle = std::acos(std::clamp(w.z, -1.0, 1.0));
        return std::clamp((outerAngle - angle) / (outerAngle - innerAngle), 0.0, 1.0);
    }
};

// The `power` of a distant light is per unit area across its beam.

/// Parallel light from one direction.
struct DirectionalLight {
    Vec3 direction;
    Rgb irradiance;

    [[nodiscard]] double power() const { return irradiance.mean(); }
    void sample(Numbers, Point& point) const {
        point.place(Point::Kind::Distant, direction, nullptr);
    }
    static double pdf(const Point&) { return 1; }
    static Numbers invert(const Point&, Rng& rng) { return freshNumbers(rng); }
};

/// A spherical cap of constant radiance: the sun, or a constant environment.
struct CapLight {
    Frame frame;
    UniformCone cone;
    Rgb color;

    [[nodiscard]] double power() const { return color.mean() * 2 * kPi * cone.drop; }
    void sample(Numbers numbers, Point& point) const {
        point.place(Point::Kind::Distant, frame.toWorld(cone.sample(numbers.u)), nullptr);
    }
    [[nodiscard]] double pdf(const Point& point) const { return cone.pdf(frame.toLocal(point.p)); }
    Numbers invert(const Point& point, Rng& rng) const {
        return {rng.uniform(), cone.invert(frame.toLocal(point.p))};
    }
    Rgb radiance(const Point& point, double& density) const {
        density = pdf(point);
        return density > 0 ? color : Rgb();
    }
};

/// A latitude-longitude or equal-area octahedral map, sampled in proportion to its brightness.
class EnvironmentLight {
public:
    EnvironmentLight(const Texture& texture, const Frame& frame, bool octahedral);

    [[nodiscard]] double power() const { return table_.mean() * 2 * kPi * kPi; }
    void sample(Numbers numbers, Point& point) const { placeAt(table_.sample(numbers.u), point); }
    /// As `sample`. Returns the density, which is cheaper to find here than from the point.
    double sampleWithPdf(Vec2 u, Point& point) const;
    [[nodiscard]] double pdf(const Point& point) const;
    Numbers invert(const Point& point, Rng& rng) const;
    Rgb radiance(const Point& point, double& density) const;

    /// The same map with MIS compensation (Karlik et al. 2019), for use beside BSDF sampling, which
    /// finds its dim parts well. The density is in proportion to max(L - mean L, L / 8).
    [[nodiscard]] EnvironmentLight compensated() const;

private:
    EnvironmentLight(const EnvironmentLight& map, Tabulated table);

    /// A direction's coordinates in the map.
    struct Place {
        Vec2 uv;
        double
            sine; ///< The Jacobian d(solid angle) / d(u, v), over 2 pi^2: sin(theta) if lat-long.
    };
    Place placeAt(Vec2 uv, Point& point) const;
    [[nodiscard]] Place placeOf(const Point& point) const;
    [[nodiscard]] double pdf(const Place& place) const;

    const Texture* texture_;
    Frame frame_;
    bool octahedral_;
    Tabulated table_;
};

template <class L>
concept LightModel = requires(const L& light, Numbers numbers, Point& point, Rng& rng) {
    { light.power() } -> std::same_as<double>;
    light.sample(numbers, point);
    { light.pdf(point) } -> std::same_as<double>;
    { light.invert(point, rng) } -> std::same_as<Numbers>;
};

/// The distant lights that an escaping ray can hit.
template <class L>
concept SkyModel = LightModel<L> && requires(const L& light, Point point, double& density) {
    { light.radiance(point, density) } -> std::same_as<Rgb>;
};

} // namespace rjmlt
