// Emission guiding (Grittmann et al. 2018): aims light subpaths at the part of the scene that the
// camera sees, by densities fitted to earlier paths that reached the image.
//
// It replaces the choice of light, and warps the two numbers that `Lights::sampleRay` reads: a
// direction from a local light, and a position across the beam from a distant one. All skies count
// as one light, as they do in `Lights`.
#pragma once

#include <span>
#include <vector>

#include "lights/lights.h"
#include "math/archive.h"
#include "sampling/quadtree.h"

namespace rjmlt {

/// A ray that left a light, as the light and the numbers that `Lights::sampleRay` makes it from.
struct EmissionSample {
    double weight = 0;
    int light = 0;
    Vec2 u;

    /// The ray that leaves a point on a light along `w`, and passes through `through`.
    static EmissionSample of(const Lights& lights, const Point& point, const Vec3& w,
                             const Vec3& through, double weight);
};

void transferEmission(Archive& archive, std::vector<EmissionSample>& samples, const Lights& lights);

class EmissionGuide {
public:
    /// Fits the densities to `samples`, which all count the same whatever their weights.
    EmissionGuide(const Lights& lights, std::span<const EmissionSample> samples);

    /// Replaces `Lights::samplePoint`.
    void samplePoint(Numbers numbers, Point& point) const;
    /// The density of `samplePoint` over that of `Lights::samplePoint`.
    [[nodiscard]] double pointRatio(const Point& point) const { return at(point).ratio; }
    Numbers invertPoint(const Point& point, Rng& rng) const;

    /// The warp to apply to the numbers for `Lights::sampleRay`. Its density is a factor on that of
    /// `Lights::emission`.
    [[nodiscard]] const Quadtree& rayWarp(const Point& point) const { return at(point).rays; }
    /// That factor, for the ray along `w` that passes through `through`.
    [[nodiscard]] double rayRatio(const Point& point, const Vec3& w, const Vec3& through) const {
        const Guided& light = at(point);
        return light.fitted ? light.rays.pdf(lights_->invertRay(point, w, through)) : 1;
    }

private:
    struct Guided {
        double ratio = 1;
        bool fitted = false;
        Quadtree rays;
    };

    [[nodiscard]] const Guided& at(const Point& point) const {
        return guided_[groups_[static_cast<size_t>(point.light)]];
    }

    const Lights* lights_;
    std::vector<size_t> groups_; ///< For each light, its own index, or that of the first sky.
    std::vector<Guided> guided_;
    Discrete unguidedChoice_, choice_;
};

} // namespace rjmlt
