// Range queries over photons, by a bounding volume hierarchy.
//
// The hierarchy is built on demand: its top when the first query comes, and each subtree below that
// when a query first enters it. So the threads that query it share the work of building it. The
// result does not depend on which of them does.
#pragma once

#include <deque>
#include <mutex>
#include <optional>
#include <span>
#include <vector>

#include "hybrid/caustics/photon.h"
#include "math/float4.h"
#include "math/large_vector.h"

namespace rjmlt {

class PhotonMap {
public:
    /// A map of those `photons` that lie in media, or of those on surfaces. They must outlive it.
    PhotonMap(std::span<const Photon> photons, bool inMedia)
        : photons_(photons), inMedia_(inMedia) {}

    /// Replaces `found` by the photons within `radius` of `p`. Any thread may call it.
    void query(const Vec3& p, double radius, std::vector<const Photon*>& found) const;

private:
    struct alignas(16) Entry {
        std::array<float, 3> position;
        uint32_t photon;
    };
    /// `count` entries from `first` on, and their box.
    struct Cluster {
        Float4 low, high;
        uint32_t first, count;
    };
    /// Four boxes. A child without a `count` is the node `first`. Any other is a leaf with `count`
    /// entries from `first` on, or in the top tree stands for subtree `first`.
    struct alignas(64) Node {
        std::array<Float4, 3> low, high;
        std::array<uint32_t, 4> first, count;
    };
    struct Tree {
        std::once_flag built;
        uint32_t first = 0, count = 0; ///< Its entries.
        std::vector<Node> nodes;
    };

    static Float4 load(const std::array<float, 3>& xyz);
    [[nodiscard]] Cluster cluster(uint32_t first, uint32_t count) const;
    /// Leaves one half in `whole`, and returns the other. Nothing if its photons coincide.
    std::optional<Cluster> split(Cluster& whole) const;
    void build(Tree& tree, uint32_t largestLeaf) const;
    void buildTop() const;
    template <class Visit>
    static void traverse(const Tree& tree, Float4 low, Float4 high, Visit&& visit);

    std::span<const Photon> photons_;
    bool inMedia_;
    mutable LargeVector<Entry> entries_;
    mutable Tree top_;
    mutable std::deque<Tree> subtrees_;
};

} // namespace rjmlt
