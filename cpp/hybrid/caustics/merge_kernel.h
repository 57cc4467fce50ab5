// The region around a camera vertex whose photons are merged, and an unbiased estimate of its size.
//
// On a surface, each point of a disc in the tangent plane stands for the nearest surface point
// above or below it. That point is in the kernel if it is within the radius, has a similar normal,
// can hold photons, and is not behind a wall. So close layers do not share their photons, and no
// light leaks. In a medium, the kernel is the part of a ball that is in sight of its centre and
// scatters light.
//
// At an edge or on fine geometry the kernel is thus smaller than its disc or ball. Random trials
// estimate the inverse of its share without bias (Qin et al. 2015), so merging keeps its energy
// there.
#pragma once

#include "geometry/surface_stack.h"
#include "hybrid/caustics/photon_pass.h"

namespace rjmlt {

class MergeKernel {
public:
    explicit MergeKernel(const Geometry& geometry) : geometry_(&geometry) {}

    /// `centre` must outlive its use.
    void place(const Point& centre, double radius) {
        centre_ = &centre;
        radius_ = radius;
        layer_ = Photon::layerOf(centre);
    }
    /// The test of a photon within the radius that needs no ray.
    [[nodiscard]] bool mayHold(const Photon& photon) const {
        return photon.layer() == layer_ && (!centre_->onSurface() || isSimilar(photon.normal()));
    }
    /// Zero if such a photon is not in the kernel. Otherwise an estimate of the size of the whole
    /// disc or ball over that of the kernel.
    double weight(const Photon& photon, Rng& rng);

    [[nodiscard]] uint64_t rays() const { return rays_; }

private:
    [[nodiscard]] bool isSimilar(const Vec3& normal) const {
        return std::abs(dot(centre_->normal, normal)) >= tuning::kKernelCosine;
    }
    bool holds(const Photon& photon);
    bool trial(Rng& rng);
    [[nodiscard]] bool isOnOwnTriangle(const Vec3& step) const;
    /// Sets `hit_` to the surface point that a point in the tangent plane stands for, if there is
    /// one.
    bool project(const Vec3& foot);
    double cast(const Vec3& origin, const Vec3& w, Point& hit);
    bool inSight(const Vec3& p, const Vec3& normal);

    const Geometry* geometry_;
    const Point* centre_ = nullptr;
    double radius_ = 0;
    uint32_t layer_ = 0;
    Vec3 up_; ///< The normal on the side from which the photon came.
    Point from_, to_, hit_, other_;
    SurfaceStack stack_;
    uint64_t rays_ = 0;
};

} // namespace rjmlt
