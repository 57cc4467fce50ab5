// A binary BVH from Embree's builder, with the cost of each way to collapse it into wide nodes.
#pragma once

#include <span>
#include <vector>

#include "geometry/embree.h"
#include "math/box.h"
#include "math/large_vector.h"

namespace rjmlt {

class BinaryBvh {
public:
    struct Node {
        Float4 low, high;
        uint32_t count; ///< Of all primitives under it.
        bool isLeaf;    ///< Whether it becomes a leaf, if it is the child of a wide node.
        /// Null at the bottom, where the node is followed in memory by its primitives. Any other
        /// node is followed by its costs.
        std::array<const Node*, 2> children;

        [[nodiscard]] float area() const {
            const Float4 size = high - low;
            return size[0] * size[1] + size[1] * size[2] + size[2] * size[0];
        }
    };

    /// A primitive for the builder. Its box is padded by the rounding error of the triangle test,
    /// which grows with its size.
    static embree::BuildPrimitive primitive(const Box& box, uint32_t index);

    /// For wide nodes of `width` children, and leaves of up to `leafSize` primitives.
    BinaryBvh(LargeVector<embree::BuildPrimitive> primitives, int width, int leafSize,
              const embree::Device& device, const embree::Cancelled& cancelled);

    /// The children of a wide node.
    struct Cut {
        std::array<const Node*, 16> children;
        size_t count = 0;
        /// For each octant of directions, the indices of `children` from far to near.
        std::array<std::array<uint8_t, 16>, 8> orders;
    };
    /// One for each wide node, depth first from the root. Without primitives, that has no children.
    [[nodiscard]] const std::vector<Cut>& cuts() const { return cuts_; }
    [[nodiscard]] size_t leaves() const { return leaves_; }

    /// Calls `use` with the index of each primitive under `node`.
    // NOLINTNEXTLINE(misc-no-recursion): it is called for leaves of a few primitives.
    template <class Use> static void forEachPrimitive(const Node& node, Use&& use) {
        if (node.children[0] == nullptr) {
            for (const uint32_t index :
                 std::span(reinterpret_cast<const uint32_t*>(&node + 1), node.count)) {
                use(index);
            }
            return;
        }
        for (const Node* child : node.children) forEachPrimitive(*child, use);
    }

private:
    static void* makeLeaf(void* allocator, const embree::BuildPrimitive* primitives, size_t count,
                          void* self);
    static void* makeNode(void* allocator, unsigned children, void* self);
    static void join(void* memory, void** children, unsigned count, void* self);
    static bool poll(void* self, double progress);

    /// Of a leaf or a wide node with this box.
    [[nodiscard]] float ownCost(const Node& node) const { return node.area() + memoryCost_; }
    /// The least cost of `node` if it may take up to this many `places` in a wide node.
    [[nodiscard]] float cost(const Node& node, size_t places) const;
    /// How many of those places go to its first child, if it is not kept whole.
    [[nodiscard]] size_t divide(const Node& node, size_t places) const;
    void addTo(Cut& cut, const Node& node, size_t places, bool whole) const;
    void collapse(const Node& top);

    embree::Builder builder_;
    const embree::Cancelled* cancelled_; ///< Only during the build.
    std::vector<Cut> cuts_;
    size_t leaves_ = 0;
    size_t width_, leafSize_;
    float memoryCost_ = 0;
};

} // namespace rjmlt
