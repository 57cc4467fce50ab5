// Vertex merging (Georgiev et al. 2012, Hachisuka et al. 2012): the density estimate of the photons
// around a camera vertex, with a constant kernel.
#pragma once

#include "paths/walker.h"
#include "hybrid/caustics/photon_map.h"

namespace rjmlt {

/// The photons of one pass, and how they are gathered.
struct PhotonPass {
    /// Merging radii per unit of the camera subpath's length, so that they follow a pixel's
    /// footprint.
    struct Radii {
        double surface = 0, medium = 0;
    };

    PhotonPass(std::vector<Photon> stored, uint64_t pathCount, Radii mergeRadii)
        : photons(std::move(stored)), paths(pathCount), radii(mergeRadii),
          onSurfaces(photons, false), inMedia(photons, true) {}

    std::vector<Photon> photons;
    uint64_t paths; ///< How many were traced, with those that left no photon.
    Radii radii;
    PhotonMap onSurfaces, inMedia;
};

/// One thread's merges.
class Merger {
public:
    struct Estimate {
        Rgb value;
        double squares = 0;             ///< The sum of each photon's squared mean contribution.
        const Photon* photon = nullptr; ///< One of them, drawn by contribution. Null if none.
        int length = 0;                 ///< Of the whole path through that photon.
    };

    Merger(const View& view, const PhotonPass& pass) : view_(&view), pass_(&pass) {}

    /// Whether a camera vertex can be the receiver of a caustic.
    [[nodiscard]] bool receives(const Vertex& vertex) const {
        return vertex.point.connectable() && !vertex.nearlySpecular() &&
               vertex.depth + 2 <= view_->maxDepth;
    }
    /// The light that photons bring to the lens through the last vertex of `camera`.
    Estimate merge(const Subpath& camera, Rng& rng);

    [[nodiscard]] uint64_t rays() const { return rays_; }

private:
    [[nodiscard]] static Rgb contribution(const Vertex& vertex, const Vec3& wi,
                                          const Photon& photon, double radius);
    bool separated(const Vertex& vertex, const Photon& photon);

    const View* view_;
    const PhotonPass* pass_;
    std::vector<const Photon*> found_;
    Point from_, to_;
    uint64_t rays_ = 0;
};

} // namespace rjmlt
