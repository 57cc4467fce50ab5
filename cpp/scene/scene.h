// A whole scene. It is filled in, committed once, and read-only from then on.
#pragma once

#include <deque>
#include <string>
#include <vector>

#include "camera/camera.h"
#include "geometry/geometry.h"
#include "lights/light_sampler.h"
#include "media/medium.h"

namespace rjmlt {

struct Scene {
    // Deques, because everything else points into them.
    std::deque<Texture> textures;
    std::deque<Material> materials;
    std::deque<VoxelGrid> grids;
    std::deque<Medium> media;
    std::deque<Substance> substances;
    Geometry geometry;
    Lights lights;
    DirectLightSampler directLights;
    Lens lens; ///< The one that it was committed with. A render's own is in its `View`.
    const Medium* outerMedium = nullptr; ///< The one through which distant light arrives.
    std::vector<std::string> warnings;   ///< What `commit` found wrong, or left out.
    bool crossingsCount = true; ///< Whether passing a see-through surface adds to the depth.
    Vec3 origin;                ///< The origin of the core's coordinates, in the user's.

    /// Builds the BVH, makes lights of the emitting shapes, and finds the medium around each light.
    void commit(int threads, const embree::Cancelled& cancelled);
};

} // namespace rjmlt
