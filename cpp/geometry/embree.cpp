#include "geometry/embree.h"

#include <algorithm>

#include <mutex>
#include <new>
#include <optional>
#include <stdexcept>
#include <utility>

#ifdef _WIN32
#include <filesystem>
#include <windows.h>
#else
#include <dlfcn.h>
#endif

namespace rjmlt::embree {
namespace {

constexpr int kMajorVersionProperty = 1, kWidePacketsProperty = 34, kRayMaskProperty = 64,
              kFilterProperty = 66, kUserGeometryProperty = 100;
constexpr int kTriangleGeometry = 0, kUserGeometry = 120, kInstanceGeometry = 121;
constexpr int kIndexBuffer = 0, kVertexBuffer = 1;
constexpr int kUint3 = 0x5003, kFloat3 = 0x9003, kFloat3x4ByColumn = 0x9234;
constexpr int kRobustScene = 1 << 2, kFilterInArguments = 1 << 3;
constexpr uint32_t kInvokeArgumentFilter = 1U << 1U, kCoherentRays = 1U << 16U, kAllFeatures = ~0U;
constexpr int kOutOfMemory = 4;

void* openLibrary(const std::string& path) {
#ifdef _WIN32
    // The path is UTF-8, which the narrow call would read in the system's code page.
    const std::filesystem::path wide(std::u8string(path.begin(), path.end()));
    void* library = LoadLibraryExW(wide.c_str(), nullptr, LOAD_WITH_ALTERED_SEARCH_PATH);
    if (library == nullptr) throw std::runtime_error("cannot open Embree at " + path);
#else
    void* library = dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL);
    if (library == nullptr) {
        // NOLINTNEXTLINE(concurrency-mt-unsafe): the caller holds a lock.
        throw std::runtime_error(std::string("cannot open Embree: ") + dlerror());
    }
#endif
    return library;
}

/// Converts to a pointer to the named function, of whatever type it initialises.
struct Symbol {
    void* library;
    const char* name;

    // NOLINTNEXTLINE(misc-explicit-constructor): the conversion is the point.
    template <class Function> operator Function*() const {
#ifdef _WIN32
        auto address = GetProcAddress(static_cast<HMODULE>(library), name);
#else
        void* address = dlsym(library, name);
#endif
        if (address == nullptr) {
            throw std::runtime_error(std::string("the library is not Embree 4: it lacks ") + name);
        }
        return reinterpret_cast<Function*>(address);
    }
};

/// RTCBuildArguments.
struct BuildArguments {
    size_t size = sizeof(BuildArguments);
    int quality = 1, flags = 0;
    unsigned branching = 2, depth = 96, blockSize, leastLeafSize = 1, mostLeafSize;
    /// A split must lower the area by this share, as it only fills another lane of a wide node.
    float traversalCost = 0.3F, intersectionCost = 1;
    void* bvh;
    BuildPrimitive* primitives;
    size_t count, capacity;
    decltype(Builder::Callbacks::makeNode) makeNode;
    decltype(Builder::Callbacks::join) join;
    void (*setBounds)(void*, const void**, unsigned, void*) = [](void*, const void**, unsigned,
                                                                 void*) {};
    decltype(Builder::Callbacks::makeLeaf) makeLeaf;
    void* split = nullptr;
    bool (*progress)(void*, double) = nullptr;
    void* user;
};

struct Api {
    void* library;

    [[nodiscard]] Symbol find(const char* name) const { return {library, name}; }

    void* (*newDevice)(const char*) = find("rtcNewDevice");
    void (*releaseDevice)(void*) = find("rtcReleaseDevice");
    ptrdiff_t (*property)(void*, int) = find("rtcGetDeviceProperty");
    int (*error)(void*) = find("rtcGetDeviceError");
    void* (*newScene)(void*) = find("rtcNewScene");
    void (*releaseScene)(void*) = find("rtcReleaseScene");
    void (*setSceneFlags)(void*, int) = find("rtcSetSceneFlags");
    void (*commitScene)(void*) = find("rtcCommitScene");
    void (*setMonitor)(void*, bool (*)(void*, double),
                       void*) = find("rtcSetSceneProgressMonitorFunction");
    void* (*newGeometry)(void*, int) = find("rtcNewGeometry");
    void (*releaseGeometry)(void*) = find("rtcReleaseGeometry");
    void (*commitGeometry)(void*) = find("rtcCommitGeometry");
    void (*attachGeometry)(void*, void*, unsigned) = find("rtcAttachGeometryByID");
    void (*setMask)(void*, unsigned) = find("rtcSetGeometryMask");
    void (*setBuffer)(void*, int, unsigned, int, const void*, size_t, size_t,
                      size_t) = find("rtcSetSharedGeometryBuffer");
    void (*setCount)(void*, unsigned) = find("rtcSetGeometryUserPrimitiveCount");
    void (*setUser)(void*, void*) = find("rtcSetGeometryUserData");
    void (*setBounds)(void*, decltype(UserPrimitives::bounds),
                      void*) = find("rtcSetGeometryBoundsFunction");
    void (*setIntersect)(void*, decltype(UserPrimitives::intersect)) =
        find("rtcSetGeometryIntersectFunction");
    void (*setOccluded)(void*, decltype(UserPrimitives::occluded)) =
        find("rtcSetGeometryOccludedFunction");
    void (*setGroup)(void*, void*) = find("rtcSetGeometryInstancedScene");
    void (*setTransform)(void*, unsigned, int, const void*) = find("rtcSetGeometryTransform");
    void (*intersect)(void*, RayHit*, void*) = find("rtcIntersect1");
    void (*occluded)(void*, Ray*, void*) = find("rtcOccluded1");
    void* (*newBvh)(void*) = find("rtcNewBVH");
    void (*releaseBvh)(void*) = find("rtcReleaseBVH");
    void* (*buildBvh)(const BuildArguments*) = find("rtcBuildBVH");
    void* (*allocate)(void*, size_t, size_t) = find("rtcThreadLocalAlloc");
    PacketQuery occluded8 = find("rtcOccluded8"), occluded16 = find("rtcOccluded16");
    bool hasWidePackets = false;
};

std::mutex loading;
std::optional<Api> loaded;

const Api& api() {
    const std::scoped_lock lock(loading);
    if (!loaded) throw std::runtime_error("Embree has not been loaded");
    return *loaded;
}

void check(const Api& rtc, void* device) {
    const int code = rtc.error(device);
    if (code == kOutOfMemory) throw std::bad_alloc();
    if (code != 0) throw std::runtime_error("Embree failed with error " + std::to_string(code));
}

Device makeDevice(const Api& rtc, int threads) {
    const std::string config = "threads=" + std::to_string(threads);
    void* device = rtc.newDevice(config.c_str());
    if (device == nullptr) throw std::runtime_error("Embree cannot run on this processor");
    return {device, rtc.releaseDevice};
}

bool continueBuild(void* cancelled, double) { return !(*static_cast<Cancelled*>(cancelled))(); }

/// Where the callbacks of this thread's `intersectAll` put their hits.
thread_local std::vector<RayHit>* recordedHits = nullptr;

/// RTCFilterFunctionNArguments, for a single ray.
struct FilterArguments {
    struct Hit {
        float normal[3], u, v;
        uint32_t primitive, geometry;
    };

    int* valid;
    void* user;
    const uint32_t* context;
    const Ray* ray;
    const Hit* hit;
    uint32_t count;
};

/// Rejects each triangle after recording it, so that the ray goes on to the others.
void recordAndReject(const FilterArguments* filter) {
    const FilterArguments::Hit& hit = *filter->hit;
    recordHit({nullptr, nullptr, hit.primitive, filter->context, nullptr, 1, hit.geometry},
              filter->ray->tFar);
    recordedHits->back().u = hit.u;
    recordedHits->back().v = hit.v;
    *filter->valid = 0;
}

/// RTCIntersectArguments, and RTCOccludedArguments.
struct QueryArguments {
    uint32_t flags = 0, features = kAllFeatures;
    void* context = nullptr;
    void (*filter)(const FilterArguments*) = nullptr;
    void* intersect = nullptr;
    float minWidthDistanceFactor = 0;
};

} // namespace

void load(const std::string& path) {
    const std::scoped_lock lock(loading);
    if (loaded) return;
    Api rtc{openLibrary(path)};
    const Device device = makeDevice(rtc, 1);
    const ptrdiff_t version = rtc.property(device.get(), kMajorVersionProperty);
    if (version != 4) {
        throw std::runtime_error(path + " is Embree " + std::to_string(version) + ", not 4");
    }
    if (rtc.property(device.get(), kRayMaskProperty) == 0 ||
        rtc.property(device.get(), kFilterProperty) == 0 ||
        rtc.property(device.get(), kUserGeometryProperty) == 0) {
        throw std::runtime_error(path + " was built without ray masks, filters or user geometry");
    }
    rtc.hasWidePackets = rtc.property(device.get(), kWidePacketsProperty) != 0;
    loaded = rtc;
}

void stopIf(const Cancelled& cancelled) {
    if (cancelled()) throw std::runtime_error("the build was cancelled");
}

Device newDevice(int threads) { return makeDevice(api(), threads); }

Builder::Builder(Device device)
    : device_(std::move(device)), bvh_(api().newBvh(device_.get()), api().releaseBvh),
      allocate_(api().allocate) {
    check(api(), device_.get());
}

void* Builder::build(std::span<BuildPrimitive> primitives, unsigned leafSize,
                     const Callbacks& callbacks) {
    const BuildArguments arguments{.blockSize = leafSize,
                                   .mostLeafSize = leafSize,
                                   .bvh = bvh_.get(),
                                   .primitives = primitives.data(),
                                   .count = primitives.size(),
                                   .capacity = primitives.size(),
                                   .makeNode = callbacks.makeNode,
                                   .join = callbacks.join,
                                   .makeLeaf = callbacks.makeLeaf,
                                   .progress = callbacks.poll,
                                   .user = callbacks.user};
    void* root = api().buildBvh(&arguments);
    check(api(), device_.get());
    return root;
}

RayPacket::RayPacket() : width_(api().hasWidePackets ? 16 : 8) {
    std::fill_n((*this)[Mask], width_, std::bit_cast<float>(~0U));
}

Bvh::Bvh(Device device, bool allowsIntersectAll)
    : device_(std::move(device)), scene_(api().newScene(device_.get()), api().releaseScene),
      intersect_(api().intersect), occluded_(api().occluded),
      occludedPacket_(api().hasWidePackets ? api().occluded16 : api().occluded8) {
    check(api(), device_.get());
    api().setSceneFlags(scene_.get(), kRobustScene + (allowsIntersectAll ? kFilterInArguments : 0));
}

void recordHit(const IntersectArguments& arguments, float t) {
    RayHit& hit = recordedHits->emplace_back();
    hit.ray.tFar = t;
    hit.primitive = arguments.primitive;
    hit.geometry = arguments.geometry;
    hit.instances[0] = arguments.instance();
}

void Bvh::intersectAll(const Ray& ray, std::vector<RayHit>& hits) const {
    hits.clear();
    recordedHits = &hits;
    RayHit query;
    query.ray = {ray.origin, ray.direction, ray.tFar, ray.mask, kAllHits, 0};
    query.geometry = query.instances[0] = kNone;
    QueryArguments arguments{.flags = kInvokeArgumentFilter, .filter = recordAndReject};
    intersect_(scene_.get(), &query, &arguments);
    for (RayHit& hit : hits) hit.ray = {ray.origin, ray.direction, hit.ray.tFar, ray.mask, 0, 0};
}

void Bvh::occluded(RayPacket& rays, size_t count) const {
    // Embree culls nodes by the frustum of a coherent packet, which fewer rays do not repay.
    constexpr size_t kFewestCoherentRays = 4;
    using Ints = int __attribute__((vector_size(4 * RayPacket::kMostRays)));
    constexpr Ints kIndices{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    alignas(64) const Ints valid = kIndices < static_cast<int>(count);
    QueryArguments arguments{.flags = count >= kFewestCoherentRays ? kCoherentRays : 0};
    occludedPacket_(reinterpret_cast<const int*>(&valid), scene_.get(), rays.fields_.data(),
                    &arguments);
}

void Bvh::add(const Triangles& triangles, uint32_t id, uint32_t mask) {
    if (triangles.count == 0) return;
    const Api& rtc = api();
    void* geometry = rtc.newGeometry(device_.get(), kTriangleGeometry);
    rtc.setBuffer(geometry, kVertexBuffer, 0, kFloat3, triangles.vertices, 0,
                  triangles.vertexStride, triangles.vertexCount);
    rtc.setBuffer(geometry, kIndexBuffer, 0, kUint3, triangles.indices, 0, triangles.stride,
                  triangles.count);
    attach(geometry, id, mask);
}

void Bvh::add(const UserPrimitives& primitives, uint32_t id, uint32_t mask) {
    if (primitives.count == 0) return;
    const Api& rtc = api();
    void* geometry = rtc.newGeometry(device_.get(), kUserGeometry);
    rtc.setCount(geometry, static_cast<unsigned>(primitives.count));
    rtc.setUser(geometry, primitives.user);
    rtc.setBounds(geometry, primitives.bounds, primitives.user);
    rtc.setIntersect(geometry, primitives.intersect);
    rtc.setOccluded(geometry, primitives.occluded);
    attach(geometry, id, mask);
}

void Bvh::add(const Bvh& group, const Transform& transform, uint32_t id) {
    float matrix[12];
    float* next = matrix;
    for (const Vec3& column : {transform.x, transform.y, transform.z, transform.translation}) {
        for (int row = 0; row < 3; ++row) *next++ = static_cast<float>(column[row]);
    }
    const Api& rtc = api();
    void* geometry = rtc.newGeometry(device_.get(), kInstanceGeometry);
    rtc.setGroup(geometry, group.scene_.get());
    rtc.setTransform(geometry, 0, kFloat3x4ByColumn, matrix);
    attach(geometry, id, ~0U);
}

void Bvh::attach(void* geometry, uint32_t id, uint32_t mask) {
    const Api& rtc = api();
    rtc.setMask(geometry, mask);
    rtc.commitGeometry(geometry);
    rtc.attachGeometry(scene_.get(), geometry, id);
    rtc.releaseGeometry(geometry);
    check(rtc, device_.get());
}

void Bvh::commit(Cancelled cancelled) {
    api().setMonitor(scene_.get(), continueBuild, &cancelled);
    api().commitScene(scene_.get());
    api().setMonitor(scene_.get(), nullptr, nullptr);
    check(api(), device_.get());
}

} // namespace rjmlt::embree
