// A common interface to all the renderer's samplers, on which `rjmlt.sampling` and its tests build.
#pragma once

#include <limits>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "geometry/shapes/analytic_shape.h"
#include "math/require.h"
#include "sampling/block.h"

namespace rjmlt::probes {

/// How far, relative to its size, a given point may lie off a surface and still be on it.
inline constexpr double kSlack = 1e-7;
/// Fills the row of a sample that could not be made.
inline constexpr double kNothing = std::numeric_limits<double>::quiet_NaN();

/// A sampler's output. The tag distinguishes the parts of its domain, such as lobes or lights.
struct Sample {
    Vec3 p;
    int tag = 0;
};

/// A part of a sampler's domain. Densities are per unit of its count, length or area.
struct Patch {
    enum class Kind : uint8_t {
        Point,    ///< The origin.
        Line,     ///< From the origin along a.
        Plane,    ///< The parallelogram that a and b span.
        Sphere,   ///< With the radii a, b and c.
        Analytic, ///< The surface of `shape`.
    };

    Kind kind = Kind::Point;
    int tag = 0;
    Vec3 origin{}, a{}, b{}, c{};
    std::shared_ptr<const AnalyticShape> shape{};

    static Patch surface(const AnalyticShape& shape, int tag = 0) {
        return {
            .kind = Kind::Analytic, .tag = tag, .shape = std::make_shared<AnalyticShape>(shape)};
    }
    static Patch directions(int tag = 0) {
        return {Kind::Sphere, tag, {}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
    }
    /// The square around a disk.
    static Patch square(const Vec3& center, const Frame& frame, double radius, int tag = 0) {
        const Vec3 a = frame.s * radius, b = frame.t * radius;
        return {Kind::Plane, tag, center - a - b, a * 2, b * 2};
    }
};

class Sampler {
public:
    /// A sample's row holds its first `coordinates`, and then its tag if it is `tagged`.
    struct Layout {
        size_t dimensions = 2, coordinates = 3;
        bool tagged = false;

        [[nodiscard]] size_t columns() const { return coordinates + (tagged ? 1 : 0); }
    };

    explicit Sampler(const Layout& layout) : layout_(layout) {}
    Sampler(const Sampler&) = delete;
    Sampler& operator=(const Sampler&) = delete;
    virtual ~Sampler() = default;

    [[nodiscard]] const Layout& layout() const { return layout_; }
    /// Covers every point that has a density.
    [[nodiscard]] virtual std::vector<Patch> domain() const = 0;

    // These take whole rows and check their values. A row of NaN means that sampling failed.
    void sampleRows(std::span<const double> u, std::span<double> x) const;
    void pdfRows(std::span<const double> x, std::span<double> densities) const;
    void invertRows(std::span<const double> x, uint64_t seed, std::span<double> u) const;

protected:
    [[nodiscard]] virtual std::optional<Sample> sample(std::span<const double> u) const = 0;
    /// Must accept any finite point and any tag.
    [[nodiscard]] virtual double pdf(const Sample& x) const = 0;
    /// Called only for a sample whose density is above zero.
    virtual void invert(const Sample& x, Rng& rng, std::span<double> u) const = 0;

    [[nodiscard]] std::optional<Sample> read(std::span<const double> x, size_t row) const;

private:
    Layout layout_;
};

void requireNumbers(std::span<const double> u);
/// Renormalises a vector that is of unit length up to rounding, and refuses any other.
Vec3 unitVector(const Vec3& w);

inline void store(Vec2 pair, std::span<double> u) {
    u[0] = pair.x;
    u[1] = pair.y;
}
inline void store(const Numbers& numbers, std::span<double> u) {
    u[0] = numbers.choice;
    store(numbers.u, u.subspan(1));
}

} // namespace rjmlt::probes
