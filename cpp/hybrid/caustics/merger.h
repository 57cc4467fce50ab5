// Vertex merging (Georgiev et al. 2012, Hachisuka et al. 2012): the density estimate of the photons
// around a camera vertex, with a constant kernel.
#pragma once

#include "hybrid/caustics/merge_kernel.h"
#include "hybrid/caustics/photon_map.h"

namespace rjmlt {

/// The photons of one round.
struct PhotonPass {
    PhotonPass(std::vector<Photon> stored, uint64_t pathCount, PhotonCounts::Radii mergeRadii)
        : photons(std::move(stored)), paths(pathCount), radii(mergeRadii),
          onSurfaces(photons, false), inMedia(photons, true) {}

    std::vector<Photon> photons;
    uint64_t paths; ///< How many were traced, with those that left no photon.
    PhotonCounts::Radii radii; ///< Per unit of the camera subpath's length.
    PhotonMap onSurfaces, inMedia;
};

/// One thread's merges.
class Merger {
public:
    struct Estimate {
        Rgb value; ///< Merging's share of the light.
        /// The sum of each photon's squared mean contribution, if the balance heuristic weighed it.
        double balancedSquares = 0;
        const Photon* photon = nullptr; ///< One of them, drawn by contribution. Null if none.
        int length = 0;                 ///< Of the whole path through that photon.
    };

    /// All three must outlive it.
    Merger(const View& view, const PhotonPass& pass, const PathDensities& densities)
        : view_(&view), pass_(&pass), densities_(&densities), kernel_(view.scene->geometry) {}

    /// Whether the last vertex of `camera` can get light from a merge.
    [[nodiscard]] bool receives(const Subpath& camera) const {
        const Vertex& vertex = camera.last();
        return vertex.point.connectable() && vertex.depth + 2 <= view_->maxDepth &&
               densities_->mayMerge(camera);
    }
    /// The light that photons bring to the lens through that vertex. `rate` is as in `PathDensities`.
    Estimate merge(const Subpath& camera, double rate, Rng& rng);

    [[nodiscard]] uint64_t rays() const { return kernel_.rays(); }

private:
    [[nodiscard]] double radiusAt(const Subpath& camera) const;

    const View* view_;
    const PhotonPass* pass_;
    const PathDensities* densities_;
    MergeKernel kernel_;
    std::vector<const Photon*> found_;
};

} // namespace rjmlt
