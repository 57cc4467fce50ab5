// Writes the records of a `WideBvh`, from binary trees.
#pragma once

#include <algorithm>
#include <limits>
#include <numeric>
#include <utility>

#include "geometry/batch/binary_bvh.h"
#include "geometry/batch/wide_bvh.h"

namespace rjmlt::wide {

/// A part of the tree that has been written.
struct Subtree {
    Reference root = kNoRoot;
    uint32_t stack = 0; ///< The most references that a ray has waiting while it is in there.
};

template <class Record> inline constexpr size_t kLinesOf = sizeof(Record) / sizeof(Line);

/// Fills lines from the front with nodes and objects, and from the back with leaves.
template <int Width> class RecordWriter {
public:
    /// A leaf that has its place, but not yet its triangles.
    struct OpenLeaf {
        const WideBvh::Group* group;
        const BinaryBvh::Node* node;
        Line* place;
    };

    explicit RecordWriter(std::span<Line> lines) : lines_(lines), back_(lines.size()) {}

    /// Writes a wide node for `*cut` and for the cuts under it, and moves `cut` past those.
    /// `leaf(node)` writes a leaf.
    template <class WriteLeaf>
    // NOLINTNEXTLINE(misc-no-recursion): Embree bounds the depth.
    Subtree writeNode(const BinaryBvh::Cut*& cut, const WriteLeaf& leaf) {
        const auto& [children, count, orders] = *cut++;
        std::array<size_t, Width> bySize{}, place{};
        std::iota(bySize.begin(), bySize.end(), 0);
        std::ranges::stable_sort(std::span(bySize).first(count), {},
                                 [&nodes = children](size_t i) { return nodes[i]->area(); });
        for (size_t i = 0; i < bySize.size(); ++i) place[bySize[i]] = i;

        Subtree made;
        auto& node = append<Node<Width>>(NodeKind, made.root);
        for (size_t i = 0; i < bySize.size(); ++i) {
            const BinaryBvh::Node* child = i < count ? children[i] : nullptr;
            constexpr float kEmpty = std::numeric_limits<float>::infinity();
            for (int axis = 0; axis < 3; ++axis) {
                node.bounds[axis][0][place[i]] = child != nullptr ? child->low[axis] : kEmpty;
                node.bounds[axis][1][place[i]] = child != nullptr ? child->high[axis] : -kEmpty;
            }
            Subtree below;
            if (child != nullptr) below = child->isLeaf ? leaf(*child) : writeNode(cut, leaf);
            node.children[place[i]] = below.root;
            made.stack = std::max(made.stack, Width + below.stack);
            for (size_t octant = 0; octant < 8; ++octant) {
                using Word = Node<Width>::Order;
                node.order[octant] |= static_cast<Word>(i < count ? place[orders[octant][i]] : i)
                                      << Node<Width>::shiftOf(i);
            }
        }
        return made;
    }

    Subtree writeObject(Object::Type type, uint32_t index = 0, Roots roots = {},
                        const Transform& toGroup = {}) {
        Subtree made;
        auto& object = append<Object>(ObjectKind, made.root);
        object = {type, index, roots, {}};
        const std::array columns{toGroup.x, toGroup.y, toGroup.z, toGroup.translation};
        for (size_t column = 0; column < 4; ++column) {
            for (int row = 0; row < 3; ++row) {
                object.toGroup[column][row] = static_cast<float>(columns[column][row]);
            }
        }
        return made;
    }

    Subtree placeLeaf(const WideBvh::Group& group, const BinaryBvh::Node& node) {
        back_ -= kLinesOf<Leaf<Width>>;
        leaves_.push_back({&group, &node, &lines_[back_]});
        return {static_cast<Reference>(4 * back_) + LeafKind};
    }
    [[nodiscard]] std::span<const OpenLeaf> openLeaves() const { return leaves_; }
    /// Any thread may call it.
    static void fill(const OpenLeaf& open) {
        auto& leaf = *new (open.place) Leaf<Width>{};
        size_t lane = 0;
        BinaryBvh::forEachPrimitive(*open.node, [&](uint32_t index) {
            const auto [a, b, c] = open.group->corners(index);
            const std::array rows{a, b, c, normalize(cross(b - a, c - a))};
            for (int axis = 0; axis < 3; ++axis) {
                for (size_t row = 0; row < 4; ++row) {
                    leaf.axes[axis][row][lane] = static_cast<float>(rows[row][axis]);
                }
            }
            leaf.triangles[lane++] = flagged(index, open.group->opaqueTriangles);
        });
    }

    static uint32_t flagged(uint32_t index, uint32_t opaque) {
        return index < opaque ? index : index + kSeeThroughBit;
    }

private:
    template <class Record> Record& append(Kind kind, Reference& reference) {
        reference = static_cast<Reference>(4 * front_) + kind;
        return *new (&lines_[std::exchange(front_, front_ + kLinesOf<Record>)]) Record{};
    }

    std::span<Line> lines_;
    size_t front_ = 0, back_;
    std::vector<OpenLeaf> leaves_;
};

} // namespace rjmlt::wide
