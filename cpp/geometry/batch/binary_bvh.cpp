#include "geometry/batch/binary_bvh.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace rjmlt {
namespace {

/// A record costs as much as a visit by this share of the rays. So small primitives fill their
/// leaves, and large ones get tight boxes.
constexpr float kMemoryCost = 2e-5F;

using BinaryNode = BinaryBvh::Node;

float* costsOf(BinaryNode& node) { return reinterpret_cast<float*>(&node + 1); }
const float* costsOf(const BinaryNode& node) { return reinterpret_cast<const float*>(&node + 1); }

BinaryNode boundsOf(std::span<const embree::BuildPrimitive> primitives) {
    constexpr float kHuge = std::numeric_limits<float>::max();
    BinaryNode node{Float4{} + kHuge, Float4{} - kHuge, 0, true, {}};
    for (const embree::BuildPrimitive& p : primitives) {
        node.low = laneMin(node.low, Float4{p.low[0], p.low[1], p.low[2], 0});
        node.high = laneMax(node.high, Float4{p.high[0], p.high[1], p.high[2], 0});
    }
    node.count = static_cast<uint32_t>(primitives.size());
    return node;
}

} // namespace

embree::BuildPrimitive BinaryBvh::primitive(const Box& box, uint32_t index) {
    const double size = maxAbs(box.high - box.low);
    embree::BuildPrimitive made{};
    for (int axis = 0; axis < 3; ++axis) {
        const auto padding = [&](double x) { return 0x1p-21 * size + 0x1p-23 * std::abs(x); };
        made.low[axis] = static_cast<float>(box.low[axis] - padding(box.low[axis]));
        made.high[axis] = static_cast<float>(box.high[axis] + padding(box.high[axis]));
    }
    made.index = index;
    return made;
}

BinaryBvh::BinaryBvh(LargeVector<embree::BuildPrimitive> primitives, int width, int leafSize,
                     const embree::Device& device, const embree::Cancelled& cancelled)
    : cancelled_(&cancelled), width_(static_cast<size_t>(width)),
      leafSize_(static_cast<size_t>(leafSize)) {
    if (primitives.empty()) {
        cuts_.emplace_back();
        return;
    }
    memoryCost_ = kMemoryCost * boundsOf(primitives).area();
    builder_ = embree::Builder(device);
    collapse(*static_cast<const Node*>(builder_.build(primitives, static_cast<unsigned>(leafSize),
                                                      {makeLeaf, makeNode, join, poll, this})));
}

void* BinaryBvh::makeLeaf(void* allocator, const embree::BuildPrimitive* primitives, size_t count,
                          void* self) {
    void* memory = static_cast<BinaryBvh*>(self)->builder_.allocate(
        allocator, sizeof(Node) + count * sizeof(uint32_t));
    if (memory == nullptr) return nullptr;
    Node* node = new (memory) Node(boundsOf({primitives, count}));
    auto* indices = reinterpret_cast<uint32_t*>(node + 1);
    for (size_t i = 0; i < count; ++i) indices[i] = primitives[i].index;
    return node;
}

bool BinaryBvh::poll(void* self, double) {
    embree::stopIf(*static_cast<BinaryBvh*>(self)->cancelled_);
    return true;
}

void* BinaryBvh::makeNode(void* allocator, unsigned, void* self) {
    const auto& tree = *static_cast<BinaryBvh*>(self);
    return tree.builder_.allocate(allocator, sizeof(Node) + tree.width_ * sizeof(float));
}

void BinaryBvh::join(void* memory, void** children, unsigned, void* self) {
    // Embree reports a lack of memory only when the build is over.
    if (memory == nullptr) return;
    Node& node = *new (memory) Node{Float4{}, Float4{}, 0, true, {}};
    if (children[0] == nullptr || children[1] == nullptr) return;
    const auto& tree = *static_cast<const BinaryBvh*>(self);
    const Node &a = *static_cast<Node*>(children[0]), &b = *static_cast<Node*>(children[1]);
    node = Node{laneMin(a.low, b.low), laneMax(a.high, b.high), a.count + b.count, false, {&a, &b}};

    std::array<float, 16> first{}, second{};
    for (size_t i = 0; i < tree.width_; ++i) {
        first[i] = tree.cost(a, i + 1);
        second[i] = tree.cost(b, i + 1);
    }
    // costs[i] is for i + 1 places. No child has a use for more places than primitives.
    float* costs = costsOf(node);
    for (size_t i = 1; i < tree.width_; ++i) {
        float least = std::numeric_limits<float>::infinity();
        for (size_t j = 0; j < std::min<size_t>(i, a.count); ++j) {
            least = std::min(least, first[j] + second[i - 1 - j]);
        }
        costs[i] = least;
    }
    node.isLeaf = node.count <= tree.leafSize_;
    costs[0] = tree.ownCost(node) + (node.isLeaf ? 0 : costs[tree.width_ - 1]);
    for (size_t i = 1; i < tree.width_; ++i) costs[i] = std::min(costs[i], costs[i - 1]);
}

float BinaryBvh::cost(const Node& node, size_t places) const {
    return node.children[0] == nullptr ? ownCost(node) : costsOf(node)[places - 1];
}

size_t BinaryBvh::divide(const Node& node, size_t places) const {
    size_t best = 1;
    float least = std::numeric_limits<float>::infinity();
    for (size_t first = 1; first < places; ++first) {
        const float sum = cost(*node.children[0], first) + cost(*node.children[1], places - first);
        if (sum < least) {
            least = sum;
            best = first;
        }
    }
    return best;
}

// NOLINTNEXTLINE(misc-no-recursion): each level has fewer places.
void BinaryBvh::addTo(Cut& cut, const Node& node, size_t places, bool whole) const {
    const size_t start = cut.count;
    if (whole) {
        for (auto& order : cut.orders) order[start] = static_cast<uint8_t>(start);
        cut.children[cut.count++] = &node;
        return;
    }
    const auto add = [&](const Node& child, size_t own) { // NOLINT(misc-no-recursion)
        addTo(cut, child, own,
              child.children[0] == nullptr || !(cost(child, own) < cost(child, 1)));
    };
    const Node &a = *node.children[0], &b = *node.children[1];
    const size_t first = divide(node, places);
    add(a, first);
    const size_t middle = cut.count;
    add(b, places - first);

    // The two are ordered along the axis on which their centres are furthest apart.
    const Float4 step = b.low + b.high - a.low - a.high, size = laneAbs(step);
    unsigned axis = size[1] > size[0] ? 1 : 0;
    if (size[2] > size[axis]) axis = 2;
    for (unsigned octant = 0; octant < 8; ++octant) {
        uint8_t* order = cut.orders[octant].data();
        const bool backwards = (octant >> axis & 1U) != 0;
        if ((step[axis] > 0) != backwards) {
            std::rotate(order + start, order + middle, order + cut.count);
        }
    }
}

// NOLINTNEXTLINE(misc-no-recursion): Embree bounds the depth.
void BinaryBvh::collapse(const Node& top) {
    embree::stopIf(*cancelled_);
    Cut cut{};
    addTo(cut, top, width_, top.children[0] == nullptr);
    cuts_.push_back(cut);
    for (const Node* child : std::span(cut.children).first(cut.count)) {
        if (child->isLeaf) {
            ++leaves_;
        } else {
            collapse(*child);
        }
    }
}

} // namespace rjmlt
