// Finds the medium in which a light subpath starts.
//
// A scene names only the camera's medium and the media on the two sides of some surfaces, and media
// may be bounded by walls that name none. So the medium at a light is found by random walks, which
// end at a surface that names it or in sight of the camera.
#pragma once

#include <optional>

#include "camera/camera.h"
#include "geometry/surface_stack.h"
#include "lights/lights.h"
#include "media/medium.h"

namespace rjmlt {

/// Its address is the medium of a light that may lie in several. `MediumFinder::at` resolves it.
inline const Medium kMediumVaries{};

/// Whether an endless stretch of the medium lets no light through, in any channel.
inline bool blocksDistantLight(const Medium* medium) {
    return medium != nullptr && medium->density == nullptr &&
           std::min({medium->sigmaT.x, medium->sigmaT.y, medium->sigmaT.z}) > 0;
}

/// Serves one thread.
class MediumFinder {
public:
    struct Surroundings {
        const Medium* outer = nullptr; ///< The medium that extends to infinity.
        /// Whether many rays reach a surface in another medium than the one that it names.
        bool contradictory = false;
    };

    /// `outer` is what `surroundings` found, and is not needed for that call.
    MediumFinder(const Geometry& geometry, const Lens& lens, const Medium* outer)
        : geometry_(&geometry), lens_(&lens), outer_(outer) {}

    Surroundings surroundings();
    /// The medium around all of a light that is not distant, or `&kMediumVaries`.
    const Medium* around(const Lights& lights, int light);
    /// The medium on the side `w` of a point on a light.
    const Medium* at(const Point& point, const Vec3& w);
    /// The medium of a ray that leaves a point along `w`, having come in `medium`. Unlike
    /// `Point::mediumToward`, it heeds the boundaries that coincide with the point's surface.
    const Medium* beyond(const Point& point, const Vec3& w, const Medium* medium);
    /// The medium at `p`, after every surface on the straight way there from a point on the lens.
    const Medium* reached(const Point& lens, const Vec3& p);

private:
    using Answer = std::optional<const Medium*>;

    Answer named(const Point& point, const Vec3& w);
    Answer seenByCamera(const Point& point, const Vec3& side);
    Answer walkFrom(Point at, Vec3 w, Rng& rng);

    const Geometry* geometry_;
    const Lens* lens_;
    const Medium* outer_;
    SurfaceStack stack_;
    size_t boundaryTestsLeft_ = size_t{1} << 23U; ///< Bounds the time that `around` takes in all.
};

} // namespace rjmlt
