// Mends the shadow terminator: the steps in which a shadow ends on a coarse, smooth-shaded mesh.
//
// The faces around a point stand for one smooth surface, so they should not shadow it. A ray that
// leaves the point towards the light therefore passes through the faces that share a corner with
// its own, wherever their smooth normals say that it is moving away from the surface. The ray does
// not move, so a segment is the same line from either end.
//
// `exit` defines which segments exist. A walk from a light finds the same ones: it passes through a
// face of such a mesh with some probability, and `exit` then confirms the point at which it stops.
//
// On a cut-out, the faces that a ray passes do not dim it, and a hole is no such face. The walk
// from the light takes over where `Tracer` has stopped it, which is at the outermost of them.
#pragma once

#include "scene/tracer.h"

namespace rjmlt {

class Terminator {
public:
    /// Where a ray towards the light comes out of the faces around its origin.
    struct Exit {
        const Point* start;  ///< The origin, or the point on the last face that it passes.
        double distance = 0; ///< To `start`.
        int faces = 0;
        /// The probability that a walk from the light, once it is at `start`, stops at the origin,
        /// over the probability that `Tracer` would stop it there.
        double lightChance = 1;

        /// Whether the ray meets `end`, at this distance from the origin, only after `start`.
        [[nodiscard]] bool precedes(const Point& end, double toEnd) const {
            const bool onLastFace = end.sharesMesh(*start) && end.primitive == start->primitive;
            return faces == 0 || (toEnd > distance && !onLastFace);
        }
        void record(Passage& passage) const {
            passage.crossings = static_cast<int16_t>(passage.crossings + faces);
            passage.faces = static_cast<int16_t>(faces);
            passage.lightChance = static_cast<float>(lightChance);
        }
    };

    explicit Terminator(const Geometry& geometry) : geometry_(&geometry) {}

    [[nodiscard]] uint64_t rays() const { return rays_; }

    /// For a ray along `w` from a point that is seen from the direction `viewer`.
    Exit exit(const Point& point, const Vec3& viewer, const Vec3& w);

    /// Continues a walk from a light that has come from `from` along `w`, and reached `point` after
    /// `distance`. `u` is uniform among the numbers in [0, 1) with which `Tracer` stops at that
    /// point. It updates both, and returns the segment's `Exit`, or nothing if there is no such
    /// segment.
    std::optional<Exit> enter(const Point& from, const Vec3& w, double u, Point& point,
                              double& distance);

    /// `Exit::lightChance` for a ray along `w` that passes no face.
    static double stopChance(const Geometry& geometry, const Point& point, const Vec3& w);

    /// The inverse of `enter`: a `u` with which the walk stops at `point`, given one with which
    /// `Tracer` does.
    static double invert(const Geometry& geometry, const Point& point, const Vec3& w,
                         const Passage& passage, double u);

private:
    const Geometry* geometry_;
    uint64_t rays_ = 0;
    Point start_, hit_;
};

} // namespace rjmlt
