// A thin wrapper of Embree 4, whose shared library is loaded at run time. The structs have the
// memory layout of their counterparts in its API reference.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "math/float4.h"
#include "math/transform.h"

namespace rjmlt::embree {

inline constexpr uint32_t kNone = ~0U;

/// The `id` of a ray of `Bvh::intersectAll`. User geometry passes its hits to `recordHit`.
inline constexpr uint32_t kAllHits = 1;

/// Embree loads the two vectors whole, and would stall on ones that were stored lane by lane.
struct Ray {
    Float4 origin;    ///< The last lane is tnear.
    Float4 direction; ///< The last lane is the time.
    float tFar;
    uint32_t mask, id, flags;
};

/// Eight rays, field by field.
struct alignas(32) RayPacket {
    static constexpr size_t kSize = 8;
    using Floats = std::array<float, kSize>;

    std::array<Floats, 4> origin, direction; ///< As in `Ray`.
    Floats tFar;
    std::array<uint32_t, kSize> mask, id, flags;
    std::array<int, kSize> valid; ///< -1 for the rays to trace, else 0.
};

struct alignas(16) RayHit {
    Ray ray;
    float normal[3], u, v;
    uint32_t primitive, geometry;
    uint32_t instances[17]; ///< instID and instPrimID, with room for a build of eight levels.
};

struct BoundsArguments {
    void* user;
    uint32_t primitive, timeStep;
    float* bounds; ///< Lower x, y, z, padding; upper x, y, z, padding.
};

struct IntersectArguments {
    int* valid;
    void* user;
    uint32_t primitive;
    const uint32_t* context;
    RayHit* rayHit; ///< For an occlusion query, only its ray exists.
    uint32_t count, geometry;

    /// The id of the instance that the ray is in. An Embree built for several levels of instancing
    /// stores the stack's size first, which here is 0 or 1, so no instance may have those ids.
    [[nodiscard]] uint32_t instance() const { return context[0] < 2 ? context[1] : context[0]; }
};

void recordHit(const IntersectArguments& arguments, float t);

/// Embree's user geometry: primitives that are bounded and intersected by callbacks.
struct UserPrimitives {
    void* user;
    size_t count;
    void (*bounds)(const BoundsArguments*);
    void (*intersect)(const IntersectArguments*);
    void (*occluded)(const IntersectArguments*);
};

/// Strided views of buffers that outlive the BVH. A vertex is padded to at least 16 bytes.
struct Triangles {
    const void* vertices;
    size_t vertexCount, vertexStride;
    const void* indices;
    size_t count, stride;
};

/// Opens the library, once; later calls do nothing. Throws std::runtime_error.
void load(const std::string& path);

/// Polled from any thread during a BVH build. If it returns true, the build throws.
using Cancelled = std::function<bool()>;

using Device = std::shared_ptr<void>;
Device newDevice(int threads);

/// An Embree scene, built in its robust mode so that meshes are watertight.
class Bvh {
public:
    Bvh() = default;
    explicit Bvh(Device device, bool allowsIntersectAll = false);

    /// A ray sees the geometries whose mask shares a bit with its own.
    void add(const Triangles& triangles, uint32_t id, uint32_t mask);
    void add(const UserPrimitives& primitives, uint32_t id, uint32_t mask);
    /// Adds an instance of a committed BVH, which must not contain instances itself.
    void add(const Bvh& group, const Transform& transform, uint32_t id);
    void commit(Cancelled cancelled);

    void intersect(RayHit& rayHit) const { intersect_(scene_.get(), &rayHit, nullptr); }
    /// Replaces `hits` with all that the ray hits, in any order. Some may come twice.
    void intersectAll(const Ray& ray, std::vector<RayHit>& hits) const;
    bool occluded(Ray& ray) const {
        occluded_(scene_.get(), &ray, nullptr);
        return ray.tFar < 0;
    }

    /// Sets `tFar` below zero for each ray that is blocked.
    void occluded(RayPacket& rays) const {
        occluded8_(rays.valid.data(), scene_.get(), &rays, nullptr);
    }

private:
    void attach(void* geometry, uint32_t id, uint32_t mask);

    Device device_;
    std::shared_ptr<void> scene_;
    void (*intersect_)(void*, RayHit*, void*) = nullptr;
    void (*occluded_)(void*, Ray*, void*) = nullptr;
    void (*occluded8_)(const int*, void*, RayPacket*, void*) = nullptr;
};

} // namespace rjmlt::embree
