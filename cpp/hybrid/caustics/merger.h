// Vertex merging (Georgiev et al. 2012, Hachisuka et al. 2012): the density estimate of the photons
// around a camera vertex, with a constant kernel.
#pragma once

#include "hybrid/caustics/merge_kernel.h"

namespace rjmlt {

/// One thread's merges.
class Merger {
public:
    struct Estimate {
        Rgb value;           ///< Merging's share of the light.
        Rgb typical;         ///< Roughly the same, but free of the vertices up to the shared one if
                             ///< `beyond`.
        bool beyond = false; ///< Whether its share is free of those vertices too.
        double squares = 0;  ///< The sum of each photon's squared mean contribution.
        /// The same if the balance heuristic gave merging its share.
        double balancedSquares = 0;
        const Photon* photon = nullptr; ///< One of them, drawn by contribution. Null if none.
        int length = 0;                 ///< Of the whole path through that photon.
    };

    /// The first three must outlive it. `radii` are per unit of the camera subpath's length.
    Merger(const View& view, const PhotonPass& pass, const PathDensities& densities,
           PhotonCounts::Radii radii)
        : view_(&view), pass_(&pass), densities_(&densities), radii_(radii),
          kernel_(view.scene->geometry) {}

    /// Whether the last vertex of `camera` can get light from a merge.
    [[nodiscard]] bool receives(const Subpath& camera) const {
        const PhotonCounts& counts = densities_->counts();
        const Vertex &before = camera[camera.size() - 2], &vertex = camera.last();
        return counts.merges > 0 && !pass_->photons.empty() && vertex.point.connectable() &&
               vertex.depth + 2 <= view_->maxDepth &&
               (counts.mergesAnywhere || narrowness(before.reversePdf, before.specular) > 0);
    }
    /// The light that photons bring to the lens through that vertex. If other pixels get the light
    /// that leaves the vertex `shared`, no earlier one sways the radius.
    Estimate merge(const Subpath& camera, int shared, PixelRates rates, Rng& rng);

    [[nodiscard]] uint64_t rays() const { return kernel_.rays(); }

private:
    [[nodiscard]] double radiusAt(const Subpath& camera, int shared) const;

    const View* view_;
    const PhotonPass* pass_;
    const PathDensities* densities_;
    PhotonCounts::Radii radii_;
    MergeKernel kernel_;
    std::vector<const Photon*> found_;
};

} // namespace rjmlt
