// A thin wrapper of Embree 4, whose shared library is loaded at run time. The structs have the
// memory layout of their counterparts in its API reference.
#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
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

struct alignas(16) RayHit {
    Ray ray;
    float normal[3], u, v;
    uint32_t primitive, geometry;
    uint32_t instances[17]; ///< instID and instPrimID, with room for a build of eight levels.
};

/// The fields of a ray and its hit, in Embree's order. A packet has one array for each, and a
/// `RayHit` is laid out as a packet of one.
enum Field : uint8_t {
    Origin = 0,
    Near = 3,
    Direction = 4,
    Far = 8,
    Mask = 9,
    HitPrimitive = 17,
    HitGeometry = 18,
    HitInstance = 19
};

/// Shadow rays that start close together and run nearly parallel.
class RayPacket {
public:
    static constexpr size_t kMostRays = 16;

    /// Its rays see all geometry.
    RayPacket();

    /// The number of rays that it holds: 16 if Embree has kernels for that, and else 8.
    [[nodiscard]] size_t width() const { return width_; }
    [[nodiscard]] float* operator[](size_t field) { return &fields_[field * width_]; }

private:
    friend class Bvh;

    alignas(64) std::array<float, kMostRays * sizeof(RayHit) / sizeof(float)> fields_{};
    size_t width_;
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
    RayHit* rayHit; ///< Or a packet of `count`. For an occlusion query, only the rays exist.
    uint32_t count, geometry;

    [[nodiscard]] float& at(size_t field, size_t ray) const {
        return reinterpret_cast<float*>(rayHit)[field * count + ray];
    }
    [[nodiscard]] Vec3 vectorAt(size_t field, size_t ray) const {
        return {at(field, ray), at(field + 1, ray), at(field + 2, ray)};
    }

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
void stopIf(const Cancelled& cancelled);

using PacketQuery = void (*)(const int* valid, void* scene, float* fields, void* arguments);

using Device = std::shared_ptr<void>;
Device newDevice(int threads);

struct alignas(32) BuildPrimitive {
    float low[3];
    uint32_t unused;
    float high[3];
    uint32_t index;
};

/// Embree's builder of a binary BVH by the surface area heuristic, with nodes of the caller's own.
/// They last as long as any copy of this.
class Builder {
public:
    /// They are called from several threads.
    struct Callbacks {
        void* (*makeLeaf)(void* allocator, const BuildPrimitive*, size_t count, void* user);
        void* (*makeNode)(void* allocator, unsigned children, void* user);
        /// Completes a node, once its children are complete.
        void (*join)(void* node, void** children, unsigned count, void* user);
        /// Embree ignores what it returns, so it has to throw to stop the build.
        bool (*poll)(void* user, double progress);
        void* user;
    };

    Builder() = default;
    explicit Builder(Device device);

    /// Returns the root. It reorders the primitives, of which there must be some.
    void* build(std::span<BuildPrimitive> primitives, unsigned leafSize,
                const Callbacks& callbacks);
    /// For the callbacks. Null if memory has run out.
    [[nodiscard]] void* allocate(void* allocator, size_t bytes) const {
        return allocate_(allocator, bytes, 16);
    }

private:
    Device device_;
    std::shared_ptr<void> bvh_;
    void* (*allocate_)(void*, size_t, size_t) = nullptr;
};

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
    [[nodiscard]] const Device& device() const { return device_; }

    void intersect(RayHit& rayHit) const { intersect_(scene_.get(), &rayHit, nullptr); }
    /// Replaces `hits` with all that the ray hits, in any order. Some may come twice.
    void intersectAll(const Ray& ray, std::vector<RayHit>& hits) const;
    bool occluded(Ray& ray) const {
        occluded_(scene_.get(), &ray, nullptr);
        return ray.tFar < 0;
    }

    /// Sets `Far` below zero for each of the first `count` rays that is blocked.
    void occluded(RayPacket& rays, size_t count) const;

private:
    void attach(void* geometry, uint32_t id, uint32_t mask);

    Device device_;
    std::shared_ptr<void> scene_;
    void (*intersect_)(void*, RayHit*, void*) = nullptr;
    void (*occluded_)(void*, Ray*, void*) = nullptr;
    PacketQuery occludedPacket_ = nullptr;
};

} // namespace rjmlt::embree
