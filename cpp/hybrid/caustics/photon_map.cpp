#include "hybrid/caustics/photon_map.h"

#include <cstring>
#include <limits>

#include "math/prefetch.h"

namespace rjmlt {
namespace {

constexpr uint32_t kPhotonsPerLeaf = 24, kPhotonsPerSubtree = 1U << 15U;
/// Nodes at this depth stay leaves, which bounds the stack of a traversal.
constexpr size_t kMaxPhotonTreeDepth = 40;

} // namespace

/// The coordinates of an entry, with the integer that follows them replaced by zero.
inline Float4 PhotonMap::load(const std::array<float, 3>& xyz) {
    using Int4 = uint32_t __attribute__((vector_size(16)));
    Int4 bits;
    std::memcpy(&bits, reinterpret_cast<const char*>(&xyz), sizeof bits);
    return std::bit_cast<Float4>(bits & Int4{~0U, ~0U, ~0U, 0});
}

PhotonMap::Cluster PhotonMap::cluster(uint32_t first, uint32_t count) const {
    Float4 low = load(entries_[first].position), high = low;
    for (uint32_t i = first + 1; i < first + count; ++i) {
        const Float4 p = load(entries_[i].position);
        low = laneMin(p, low);
        high = laneMax(p, high);
    }
    return {low, high, first, count};
}

/// Splits a box in the middle of its longest side.
std::optional<PhotonMap::Cluster> PhotonMap::split(Cluster& whole) const {
    const auto [low, high, first, count] = whole;
    const Float4 size = high - low;
    size_t axis = size[1] > size[0] ? 1 : 0;
    if (size[2] > size[axis]) axis = 2;
    const float middle = low[axis] + size[axis] / 2;
    // A partition without branches, as the side of each photon cannot be predicted.
    Entry* entries = &entries_[first];
    uint32_t below = 0;
    for (uint32_t i = 0; i < count; ++i) {
        const Entry entry = entries[i];
        entries[i] = entries[below];
        entries[below] = entry;
        below += entry.position[axis] < middle ? 1 : 0;
    }
    if (below == 0 || below == count) return {};
    whole = cluster(first, below);
    return cluster(first + below, count - below);
}

void PhotonMap::build(Tree& tree, uint32_t largestLeaf) const {
    if (tree.count == 0) return;
    struct Open {
        Cluster cluster;
        size_t node, depth;
    };
    std::vector<Open> open{{cluster(tree.first, tree.count), 0, 0}};
    tree.nodes.resize(1);
    while (!open.empty()) {
        const auto [whole, index, depth] = open.back();
        open.pop_back();
        std::array<Cluster, 4> parts{whole};
        size_t count = 1;
        while (count < parts.size()) {
            Cluster& largest = *std::ranges::max_element(parts, {}, &Cluster::count);
            const std::optional<Cluster> half =
                largest.count > largestLeaf ? split(largest) : std::nullopt;
            if (!half) break;
            parts[count++] = *half;
        }
        Node node{};
        for (size_t i = 0; i < parts.size(); ++i) {
            for (size_t axis = 0; axis < 3; ++axis) {
                constexpr float kEmpty = std::numeric_limits<float>::quiet_NaN();
                node.low[axis][i] = i < count ? parts[i].low[axis] : kEmpty;
                node.high[axis][i] = parts[i].high[axis];
            }
            node.first[i] = parts[i].first;
            node.count[i] = parts[i].count;
            if (parts[i].count > largestLeaf && count > 1 && depth < kMaxPhotonTreeDepth) {
                node.first[i] = static_cast<uint32_t>(tree.nodes.size());
                node.count[i] = 0;
                open.push_back({parts[i], tree.nodes.size(), depth + 1});
                tree.nodes.emplace_back();
            }
        }
        tree.nodes[index] = node;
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
        for (size_t i = 0; i < node.count.size(); ++i) {
            if (node.count[i] == 0) continue;
            Tree& subtree = subtrees_.emplace_back();
            subtree.first =
                std::exchange(node.first[i], static_cast<uint32_t>(subtrees_.size() - 1));
            subtree.count = node.count[i];
        }
    }
}

/// Calls `visit(first, count)` for each leaf that overlaps the box from `low` to `high`.
template <class Visit>
void PhotonMap::traverse(const Tree& tree, Float4 low, Float4 high, Visit&& visit) {
    if (tree.nodes.empty()) return;
    std::array<const Node*, 3 * kMaxPhotonTreeDepth + 4>
        stack; // NOLINT: written before it is read.
    stack[0] = tree.nodes.data();
    for (size_t size = 1; size > 0;) {
        const Node& node = *stack[--size];
        const auto along = [&](size_t axis) {
            return (node.low[axis] <= high[axis]) & (node.high[axis] >= low[axis]);
        };
        for (unsigned hit = laneBits(along(0) & along(1) & along(2)); hit != 0; hit &= hit - 1) {
            const auto i = static_cast<size_t>(std::countr_zero(hit));
            if (node.count[i] > 0) {
                visit(node.first[i], node.count[i]);
            } else {
                prefetchAll(std::span(stack[size++] = &tree.nodes[node.first[i]], 1));
            }
        }
    }
}

void PhotonMap::query(const Vec3& p, double radius, std::vector<const Photon*>& found) const {
    found.clear();
    std::call_once(top_.built, [&] { buildTop(); });
    const auto r = static_cast<float>(radius);
    const Float4 center{static_cast<float>(p.x), static_cast<float>(p.y), static_cast<float>(p.z)};
    const Float4 low = center - r, high = center + r;

    // Leaves are scanned a few at a time, so that their cache misses overlap.
    std::array<std::span<const Entry>, 8> leaves;
    size_t waiting = 0;
    const auto scan = [&] {
        for (const std::span<const Entry> leaf :
             std::span(leaves).first(std::exchange(waiting, 0))) {
            for (const Entry& entry : leaf) {
                const Float4 d = load(entry.position) - center, squares = d * d;
                if (squares[0] + squares[1] + squares[2] > r * r) continue;
                prefetchAll(photons_.subspan(entry.photon, 1));
                found.push_back(&photons_[entry.photon]);
            }
        }
    };
    traverse(top_, low, high, [&](uint32_t index, uint32_t) {
        Tree& subtree = subtrees_[index];
        std::call_once(subtree.built, [&] { build(subtree, kPhotonsPerLeaf); });
        traverse(subtree, low, high, [&](uint32_t first, uint32_t count) {
            if (waiting == leaves.size()) scan();
            prefetchAll(leaves[waiting++] = std::span(entries_).subspan(first, count));
        });
    });
    scan();
}

} // namespace rjmlt
