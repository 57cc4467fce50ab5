// A participating medium.
#pragma once

#include "materials/material.h"
#include "media/voxel_grid.h"

namespace rjmlt {

/// Coefficients are per unit length. Without grids, the medium is homogeneous.
struct Medium {
    Vec3 sigmaT;
    Vec3 sampled; ///< The coefficients with which free flights are sampled; zero if sigmaS is.
    Rgb sigmaS;
    const Material* phase = nullptr;
    const VoxelGrid* density = nullptr; ///< Multiplies all coefficients. Outside it is a vacuum.
    const VoxelGrid* albedo = nullptr;  ///< Multiplies sigmaS, but not sigmaT.

    /// The greatest of any channel, anywhere.
    [[nodiscard]] double mostExtinction() const {
        return maxAbs(sigmaT) * (density != nullptr ? density->peak() : 1);
    }
    [[nodiscard]] Vec3 sampledAt(const Vec3& p) const {
        return density != nullptr ? sampled * density->at(p) : sampled;
    }
    [[nodiscard]] Rgb sigmaSAt(const Vec3& p) const {
        const Rgb dense = density != nullptr ? sigmaS * Rgb(density->at(p)) : sigmaS;
        return albedo != nullptr ? dense * Rgb(albedo->clampedAt(p)) : dense;
    }
};

} // namespace rjmlt
