// Connections to photons that a camera subpath has landed near: unbiased photon gathering (Qin et
// al. 2015).
//
// A walk scatters from x to y. For a photon z near y, x scatters once more, exactly to z. That path
// is divided by the density with which x finds the photon, so it has no bias at any radius. As the
// BSDF at x picks the photon, a short connection is found more often, and weighs less than in a
// light vertex cache.
//
// A photon is found by the rays that cross a disc around it in its tangent plane, end near it, and
// are not much less likely than the ray to the photon itself. The last bounds the weight where the
// disc spans the tail of a lobe or the horizon of x. The number of random rays through the disc, up
// to the first that finds it, is an unbiased estimate of the inverse of their share of the disc.
#pragma once

#include "hybrid/caustics/photon_pass.h"

namespace rjmlt {

/// One thread's connections.
class Connector {
public:
    struct Found {
        const Photon* photon;
        Response scattering; ///< At the photon, from x towards the light.
        /// The light that leaves the photon towards x, as if it were the only one in a kernel of
        /// unit size, and without its roulette.
        Rgb light;
        double weight; ///< The factor that makes that an estimate of all photons' light.
        /// The sum of the squared importances of the photons that it stands for, over their squared
        /// sum.
        double concentration;
    };

    /// All three must outlive it.
    Connector(const View& view, const PhotonPass& pass, const PathDensities& densities)
        : walker_(view), pass_(&pass), densities_(&densities),
          chance_(pass.photons.empty()
                      ? 0
                      : densities.counts().connections / static_cast<double>(pass.paths)) {}

    /// Looks for photons near the last vertex of `camera`, and connects the one before to one of
    /// them.
    std::optional<Found> connect(const Subpath& camera, Rng& rng) {
        if (chance_ == 0 || camera.size() < 3 || !findsPhotons(camera) ||
            rng.uniform() >= chance_) {
            return {};
        }
        return connectNear(camera, rng);
    }
    /// After a connection: the camera subpath that ends at the photon.
    Subpath& path() { return path_; }

    /// Roughly the density of one sample that stands for all photons around this one, in the unit
    /// of `DensitySums`. It does not depend on the sample that found the photon.
    double sampleDensity(const Photon& photon);

    [[nodiscard]] uint64_t rays() const { return walker_.rays(); }

private:
    static bool findsPhotons(const Subpath& camera) {
        const Vertex &x = camera[camera.size() - 2], &y = camera.last();
        return y.point.onSurface() && y.point.connectable() &&
               narrowness(x.reversePdf, x.specular) < 1;
    }
    /// Roughly the summed densities of the path tracer's techniques for a path through a photon,
    /// and the power that connections take of it as a result. `size` is that of the kernel.
    [[nodiscard]] double tracedDensity(const Photon& photon, double size) const;
    [[nodiscard]] double importance(const Photon& photon, double size) const;
    std::optional<Found> connectNear(const Subpath& camera, Rng& rng);
    [[nodiscard]] double radiusOf(const Photon& photon, const Vec3& x) const;
    /// The area density on the photon's disc of the ray that made the last vertex of `camera`, if
    /// that finds the photon. Otherwise zero.
    [[nodiscard]] double findingDensity(const Subpath& camera, const Photon& photon) const;
    /// Replaces the last vertex of `camera` by a walk towards `target`, in `path`.
    bool aim(const Subpath& camera, const Vec3& target, Rng& rng, Subpath& path);
    double trials(const Subpath& camera, const Photon& photon, double leastDensity, Rng& rng);

    Walker walker_;
    const PhotonPass* pass_;
    const PathDensities* densities_;
    double chance_; ///< That a vertex looks for photons.
    Subpath path_{Transport::Radiance}, trial_{Transport::Radiance};
    std::vector<const Photon*> near_;
};

} // namespace rjmlt
