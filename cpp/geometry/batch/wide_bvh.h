// The BVH through which batches of rays are traced. Embree builds a binary tree, which is then
// collapsed to the wide one of least cost (Ylitie et al. 2017).
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "geometry/batch/layout.h"
#include "math/box.h"
#include "math/large_vector.h"

namespace rjmlt {

class WideBvh {
public:
    /// The primitives of the scene, or of a group of shapes. The see-through ones of each kind come
    /// last.
    struct Group {
        uint32_t triangles = 0, opaqueTriangles = 0;
        std::function<std::array<Vec3, 3>(uint32_t)> corners;
        uint32_t analytics = 0, opaqueAnalytics = 0;
        std::function<Box(uint32_t)> analyticBounds;
    };
    struct Instance {
        size_t group;
        Transform toGroup;
        Box bounds;
    };
    struct Contents {
        std::vector<Group> groups; ///< The last is the scene itself, which holds the instances.
        std::vector<Instance> instances;
        decltype(wide::Tree::crossAnalytic) crossAnalytic;
        const void* shapes;
        int threads; ///< That build it.
    };

    /// Those that this processor can run, from the narrowest.
    static std::vector<int> widths();
    /// The widest, except in the portable build of the core.
    static int defaultWidth();

    WideBvh(const Contents& contents, int width, const embree::Device& device,
            const embree::Cancelled& cancelled);
    WideBvh(const WideBvh&) = delete;
    WideBvh& operator=(const WideBvh&) = delete;
    ~WideBvh() = default;

    [[nodiscard]] const wide::Tree& tree() const { return tree_; }
    [[nodiscard]] std::span<const wide::Line> lines() const { return lines_; }
    void trace(bool shadows, std::span<BatchRay* const> rays, wide::Line* scratch) const {
        traverse_(tree_, shadows, rays.data(), rays.size(), scratch);
    }

private:
    template <int Width>
    void build(const Contents& contents, const embree::Device& device,
               const embree::Cancelled& cancelled);

    LargeVector<wide::Line> lines_;
    wide::Tree tree_{};
    decltype(&wide::traverse<4>) traverse_ = nullptr;
};

/// The rays that one thread has gathered to trace together.
class RayBatch {
public:
    explicit RayBatch(const WideBvh& bvh)
        : bvh_(&bvh), scratch_(wide::kRaysInFlight * wide::scratchLines(bvh.tree())) {}

    /// The ray must stay in place until it is traced.
    void add(BatchRay& ray) { closest_.push_back(&ray); }
    void addShadow(BatchRay& ray) { shadows_.push_back(&ray); }
    /// Gives each ray its outcome, and starts a new batch.
    void trace() {
        bvh_->trace(true, shadows_, scratch_.data());
        bvh_->trace(false, closest_, scratch_.data());
        shadows_.clear();
        closest_.clear();
    }

private:
    const WideBvh* bvh_;
    std::vector<wide::Line> scratch_;
    std::vector<BatchRay*> closest_, shadows_;
};

} // namespace rjmlt
