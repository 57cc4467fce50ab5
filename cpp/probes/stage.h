// The samplers of a scene. Their positions are in the user's coordinates, not in the core's.
#pragma once

#include <memory>

#include "paths/walker.h"
#include "probes/sampler.h"

namespace rjmlt::probes {

/// A scene, seen through a window of its film without a filter.
struct Stage {
    std::shared_ptr<const Scene> scene;
    Lens lens;
    View view;
    std::shared_ptr<const EmissionGuide> emissionGuide; ///< Owns that of `view`, if it has one.

    /// `crop` is left, top, width and height, within `resolution`.
    static Stage make(std::shared_ptr<const Scene> scene, const Lens& lens,
                      std::array<int, 2> resolution, std::array<int, 4> crop, int maxDepth);
    /// The same scene with the light samplers of `rjmlt+`: direct light sampling, and an emission
    /// guide. That is fitted to `rays`: rows of three numbers in [0, 1), of which the first picks a
    /// light uniformly, and the others are `EmissionSample::u`.
    [[nodiscard]] Stage guided(std::span<const double> rays) const;

    /// A point's position in the user's coordinates; for a distant point, its direction.
    [[nodiscard]] Vec3 positionOf(const Point& point) const {
        return point.kind == Point::Kind::Distant ? point.p : point.p + scene->origin;
    }
};

std::unique_ptr<Sampler> makeCameraPoint(const Stage& stage);
std::unique_ptr<Sampler> makeCameraRay(const Stage& stage, const Vec3& position);
/// The tag numbers the triangles, the analytic shapes, the lights without extent and the sky.
std::unique_ptr<Sampler> makeLightPoint(const Stage& stage);
/// The same points as next-event estimation picks them. A receiver without a normal is in a medium.
std::unique_ptr<Sampler> makeDirectLightPoint(const Stage& stage, const Vec3& position,
                                              const std::optional<Vec3>& normal);
/// Samples the direction of emission or, for a distant light, the ray's origin.
std::unique_ptr<Sampler> makeLightRay(const Stage& stage, const Sample& start);
/// Samples the distance to the next vertex, along a ray from the centre of the lens.
std::unique_ptr<Sampler> makeSegment(const Stage& stage, const Vec3& direction);

} // namespace rjmlt::probes
