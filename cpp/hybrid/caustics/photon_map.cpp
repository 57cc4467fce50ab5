#include "hybrid/caustics/photon_map.h"

#include <cstring>

namespace rjmlt {
namespace {

constexpr uint32_t kPhotonsPerLeaf = 24, kPhotonsPerSubtree = 1U << 15U;
/// Nodes at this depth stay leaves, which bounds the stack of a traversal.
constexpr size_t kMaxPhotonTreeDepth = 62;

} // namespace

/// The coordinates of an entry or a node, with the integer that follows them replaced by zero.
inline PhotonMap::Float4 PhotonMap::load(const std::array<float, 3>& xyz) {
    using Int4 = uint32_t __attribute__((vector_size(16)));
    Int4 bits;
    std::memcpy(&bits, reinterpret_cast<const char*>(&xyz), sizeof bits);
    return std::bit_cast<Float4>(bits & Int4{~0U, ~0U, ~0U, 0});
}

PhotonMap::Node PhotonMap::leaf(uint32_t first, uint32_t count) const {
    Float4 low = load(entries_[first].position), high = low;
    for (uint32_t i = first + 1; i < first + count; ++i) {
        const Float4 p = load(entries_[i].position);
        low = p < low ? p : low;
        high = p > high ? p : high;
    }
    return {{low[0], low[1], low[2]}, first, {high[0], high[1], high[2]}, count};
}

/// Splits boxes in the middle of their longest side.
void PhotonMap::build(Tree& tree, uint32_t largestLeaf) const {
    if (tree.count == 0) return;
    tree.nodes = {leaf(tree.first, tree.count)};
    std::vector<std::pair<uint32_t, size_t>> open{{0, 0}}; // Nodes, with their depths.
    while (!open.empty()) {
        const auto [index, depth] = open.back();
        open.pop_back();
        const Node node = tree.nodes[index];
        if (node.count <= largestLeaf || depth == kMaxPhotonTreeDepth) continue;
        const Float4 size = load(node.high) - load(node.low);
        size_t axis = size[1] > size[0] ? 1 : 0;
        if (size[2] > size[axis]) axis = 2;
        const float middle = node.low[axis] + size[axis] / 2;
        // A partition without branches, as the side of each photon cannot be predicted.
        Entry* entries = &entries_[node.first];
        uint32_t below = 0;
        for (uint32_t i = 0; i < node.count; ++i) {
            const Entry entry = entries[i];
            entries[i] = entries[below];
            entries[below] = entry;
            below += entry.position[axis] < middle ? 1 : 0;
        }
        if (below == 0 || below == node.count) continue; // The photons coincide.
        const auto child = static_cast<uint32_t>(tree.nodes.size());
        tree.nodes[index].first = child;
        tree.nodes[index].count = 0;
        tree.nodes.push_back(leaf(node.first, below));
        tree.nodes.push_back(leaf(node.first + below, node.count - below));
        open.emplace_back(child + 1, depth + 1);
        open.emplace_back(child, depth + 1);
    }
}

void PhotonMap::buildTop() const {
    const auto belongs = [&](const Photon& photon) { return photon.inMedium() == inMedia_; };
    entries_.clear();
    entries_.reserve(static_cast<size_t>(std::ranges::count_if(photons_, belongs)));
    for (uint32_t i = 0; i < photons_.size(); ++i) {
        if (belongs(photons_[i])) entries_.push_back({photons_[i].position(), i});
    }
    top_.count = static_cast<uint32_t>(entries_.size());
    build(top_, kPhotonsPerSubtree);
    for (Node& node : top_.nodes) {
        if (node.count == 0) continue;
        Tree& subtree = subtrees_.emplace_back();
        subtree.first = std::exchange(node.first, static_cast<uint32_t>(subtrees_.size() - 1));
        subtree.count = node.count;
    }
}

/// Calls `visit(leaf)` for each leaf that overlaps the box from `low` to `high`.
template <class Visit>
void PhotonMap::traverse(const Tree& tree, Float4 low, Float4 high, Visit&& visit) {
    const auto overlaps = [&](const Node& node) -> size_t {
        const auto apart = std::bit_cast<std::array<uint64_t, 2>>((load(node.low) > high) |
                                                                  (load(node.high) < low));
        return (apart[0] | apart[1]) == 0 ? 1 : 0;
    };
    if (tree.nodes.empty()) return;
    std::array<const Node*, kMaxPhotonTreeDepth + 2> stack; // NOLINT: written before it is read.
    stack[0] = tree.nodes.data();
    for (size_t size = overlaps(*stack[0]); size > 0;) {
        const Node& node = *stack[--size];
        if (node.count > 0) {
            visit(node);
            continue;
        }
        for (const Node* child : {&tree.nodes[node.first], &tree.nodes[node.first + 1]}) {
            stack[size] = child;
            size += overlaps(*child);
        }
    }
}

void PhotonMap::query(const Vec3& p, double radius, std::vector<const Photon*>& found) const {
    found.clear();
    std::call_once(top_.built, [&] { buildTop(); });
    const auto r = static_cast<float>(radius);
    const Float4 center{static_cast<float>(p.x), static_cast<float>(p.y), static_cast<float>(p.z)};
    const Float4 low = center - r, high = center + r;
    const auto scan = [&](const Node& node) {
        for (const Entry& entry : std::span(entries_).subspan(node.first, node.count)) {
            const Float4 d = load(entry.position) - center, squares = d * d;
            if (squares[0] + squares[1] + squares[2] > r * r) continue;
            __builtin_prefetch(&photons_[entry.photon]);
            __builtin_prefetch(reinterpret_cast<const char*>(&photons_[entry.photon] + 1) - 1);
            found.push_back(&photons_[entry.photon]);
        }
    };
    traverse(top_, low, high, [&](const Node& node) {
        Tree& subtree = subtrees_[node.first];
        std::call_once(subtree.built, [&] { build(subtree, kPhotonsPerLeaf); });
        traverse(subtree, low, high, scan);
    });
}

} // namespace rjmlt
