// The traversal kernel, which is compiled once for each RJMLT_WIDTH.
//
// A single ray waits on mispredicted branches and on cache misses. Here many rays advance in turn,
// through one queue for each kind of record, so no branch depends on the data and every record has
// been prefetched.
//
// It is watertight: it has the edge functions of Woop et al. (2013), and the conservative box test
// of Ize (2013). Both need every product to be rounded, so it is built without fused multiply-add.
// It calls no inline function that another file could use too, as the linker might keep this
// instruction set's copy.
#include "geometry/batch/layout.h"
#include "geometry/batch/vectors.h"
#include "geometry/geometry_ids.h"

namespace rjmlt::wide {
namespace {

using WideNode = Node<kWidth>;
using WideLeaf = Leaf<kWidth>;

constexpr float kInfinity = __builtin_inff();
/// Covers the rounding of the distances to a box.
constexpr float kBoxSlack = 1 + 0x1p-21F;
constexpr int kInfinityBits = 0x7f80'0000;
/// Hits whose distances are within this many units in the last place are equally near.
constexpr int kTie = 64;

/// A ray in flight. Its two stacks follow it in memory: the references, and the distances to their
/// boxes. Each has `kWidth` entries at its bottom that finish the ray.
struct alignas(64) Slot {
    Float4 origin, inverse;
    /// The next three have their axes turned so that the direction is longest along the last.
    Float4 turnedOrigin, turnedDirection, shear;
    uint32_t leafAxes[4];  ///< The offset in a leaf of each turned axis.
    uint32_t nearSides[3]; ///< The offset in a node of the sides at which the ray enters.
    uint32_t octant;
    uint32_t top; ///< The size of the stacks.
    float limit;  ///< Hits from here on do not matter.
    /// How many hits are as near as the nearest. For a shadow ray, whether it met any surface.
    uint32_t hits;
    uint32_t passing; ///< For a shadow ray, all ones if it passes see-through surfaces.
    uint32_t instance, hitInstance; ///< Of the ray and of its nearest hit, plus one.
    /// The bits of the nearest hit's distance, above the reference of its record. For a shadow ray,
    /// whether it is blocked.
    uint64_t found;
    BatchRay* ray;
};
static_assert(sizeof(Slot) == 3 * sizeof(Line));

/// One if any of the bits is set, and else zero. A comparison would become a branch.
uint32_t anyOf(uint32_t bits) { return (bits | -bits) >> 31U; }

/// A slot's offset in the scratch memory, above a reference.
using Step = uint64_t;

template <bool Shadows> class Traversal {
public:
    Traversal(const Tree& tree, BatchRay* const* rays, size_t count)
        : tree_(tree), next_(rays), end_(rays + count),
          stackSize_((scratchLines(tree) - 3) / 2 * 16) {}

    [[gnu::always_inline]] void run(Line* scratch) {
        char* const slots = reinterpret_cast<char*>(scratch);
        const char* const lines = reinterpret_cast<const char*>(tree_.lines);
        const auto slotOf = [&](Step step) -> Slot& {
            return *reinterpret_cast<Slot*>(slots + (step >> 32U));
        };
        const auto recordOf = [&](Step step) {
            return lines + size_t{static_cast<Reference>(step) >> 2U} * sizeof(Line);
        };
        const auto pop = [&](Step last) {
            Slot& slot = slotOf(last);
            return last >> 32U << 32U | references(slot)[--slot.top];
        };
        // Each queue holds the steps of one kind, and `taken` those of the last turn.
        Step taken[kRaysInFlight], nodes[kRaysInFlight + 1], leaves[kRaysInFlight + 1],
            objects[kRaysInFlight + 1];
        size_t count = 0;
        for (; count < kRaysInFlight && next_ != end_; ++count) {
            taken[count] = count * scratchLines(tree_) * sizeof(Line) << 32U;
            start(slotOf(taken[count]));
        }
        while (count > 0) {
            size_t nodeCount = 0, leafCount = 0, objectCount = 0;
            for (size_t i = 0; i < count; ++i) {
                const Step step = pop(taken[i]);
                const auto reference = static_cast<Reference>(step);
                fetch(recordOf(step));
                nodes[nodeCount] = leaves[leafCount] = objects[objectCount] = step;
                nodeCount += (reference & 3U) == NodeKind ? 1 : 0;
                leafCount += reference & 1U;
                objectCount += reference >> 1U & 1U;
            }
            count = 0;
            for (size_t i = 0; i < objectCount; ++i) {
                Slot& slot = slotOf(objects[i]);
                if (static_cast<Reference>(objects[i]) != kFinish) [[unlikely]] {
                    visitObject(slot, *reinterpret_cast<const Object*>(recordOf(objects[i])),
                                static_cast<Reference>(objects[i]));
                    taken[count++] = objects[i];
                    continue;
                }
                finish(slot);
                if (next_ == end_) continue;
                start(slot);
                nodes[nodeCount++] = pop(objects[i]); // The root needs no prefetch.
            }
            for (size_t i = 0; i < nodeCount; ++i) {
                visitNode(slotOf(nodes[i]), recordOf(nodes[i]));
                taken[count++] = nodes[i];
            }
            for (size_t i = 0; i < leafCount; ++i) {
                visitLeaf(slotOf(leaves[i]), recordOf(leaves[i]),
                          static_cast<Reference>(leaves[i]));
                taken[count++] = leaves[i];
            }
            for (size_t i = 0; !Shadows && i < leafCount; ++i) cull(slotOf(leaves[i]));
        }
    }

private:
    static Reference* references(Slot& slot) { return reinterpret_cast<Reference*>(&slot + 1); }
    [[nodiscard]] float* distances(Slot& slot) const {
        return reinterpret_cast<float*>(references(slot) + stackSize_);
    }
    static void fetch(const char* record) {
        constexpr size_t kSize =
            sizeof(WideLeaf) > sizeof(WideNode) ? sizeof(WideLeaf) : sizeof(WideNode);
#pragma GCC unroll 8
        for (size_t offset = 0; offset < kSize; offset += sizeof(Line)) {
            __builtin_prefetch(record + offset);
        }
    }

    void push(Slot& slot, Reference reference) const {
        references(slot)[slot.top] = reference;
        if (!Shadows) distances(slot)[slot.top] = 0;
        ++slot.top;
    }
    void push(Slot& slot, Roots roots) const {
        if (roots.objects != kNoRoot) push(slot, roots.objects);
        if (roots.triangles != kNoRoot) push(slot, roots.triangles);
    }

    [[gnu::always_inline]] static void aim(Slot& slot, Float4 origin, Float4 direction) {
        constexpr float kLeast = 1e-30F; // Keeps the inverse finite.
        const Float4 size = larger(direction, -direction), safe = larger(size, Float4{} + kLeast);
        const unsigned octant = bitsOf(direction < 0) & 7U;
        slot.origin = origin;
        slot.inverse = 1 / (direction < 0 ? -safe : safe);
        slot.octant = octant;
        for (unsigned axis = 0; axis < 3; ++axis) {
            slot.nearSides[axis] = (2 * axis + (octant >> axis & 1U)) * unsigned{sizeof(Floats)};
        }

        // By whether x >= y, y >= z and z >= x.
        static constexpr Int4 kTurns[] = {{1, 2, 0, 0}, {1, 2, 0, 0}, {2, 0, 1, 1}, {1, 2, 0, 0},
                                          {0, 1, 2, 2}, {0, 1, 2, 2}, {2, 0, 1, 1}, {1, 2, 0, 0}};
        const Int4 axes =
            kTurns[bitsOf(size >= __builtin_shufflevector(size, size, 1, 2, 0, 3)) & 7U];
        const Float4 turned = permuted(direction, axes);
        slot.turnedOrigin = permuted(origin, axes);
        slot.turnedDirection = turned;
        slot.shear = turned / __builtin_shufflevector(turned, turned, 2, 2, 2, 2);
        store(slot.leafAxes, axes * int{sizeof(WideLeaf::axes[0])});
    }

    [[gnu::always_inline]] void start(Slot& slot) {
        slot.ray = *next_++;
        if (end_ - next_ > 4) __builtin_prefetch(next_[4]);
        const embree::Ray& ray = slot.ray->ray;
        aim(slot, ray.origin, ray.direction);
        slot.limit = ray.tFar;
        slot.hits = slot.instance = slot.hitInstance = 0;
        slot.found = Shadows ? 0 : uint64_t{kInfinityBits} << 32U;
        slot.passing = (ray.mask & kSeeThroughMask) == 0 ? ~0U : 0;
        store(references(slot), Ints{} + int{kFinish});
        if (!Shadows) store(distances(slot), Floats{});
        slot.top = kWidth;
        push(slot, tree_.roots);
    }

    void finish(const Slot& slot) const {
        using enum BatchRay::Outcome;
        BatchRay& ray = *slot.ray;
        if constexpr (Shadows) {
            static constexpr BatchRay::Outcome kOutcomes[] = {Miss, SeeThrough, Hit};
            ray.outcome = kOutcomes[slot.hits + slot.found];
        } else {
            static constexpr BatchRay::Outcome kOutcomes[] = {Miss, Hit, Unknown};
            const auto key = static_cast<uint32_t>(slot.found >> 32U);
            const auto reference = static_cast<Reference>(slot.found);
            ray.outcome = kOutcomes[smaller(slot.hits, 2U)];
            ray.t = __builtin_bit_cast(float, key & ~7U);
            ray.analytic = (reference & 3U) == ObjectKind;
            const size_t index =
                ray.analytic ? offsetof(Object, index)
                             : offsetof(WideLeaf, triangles) + sizeof(uint32_t) * (key & 7U);
            ray.primitive =
                load<uint32_t>(reinterpret_cast<const char*>(tree_.lines + (reference >> 2U)) +
                               index) &
                ~kSeeThroughBit;
            ray.instance = slot.hitInstance - 1;
        }
    }

    void visitNode(Slot& slot, const char* record) const {
        const auto& node = *reinterpret_cast<const WideNode*>(record);
        Floats enter{}, leave = slot.limit - Floats{};
#pragma GCC unroll 3
        for (int axis = 0; axis < 3; ++axis) {
            const auto to = [&](size_t side) {
                return (load<Floats>(record + side) - slot.origin[axis]) * slot.inverse[axis];
            };
            enter = larger(to(slot.nearSides[axis]), enter);
            leave = smaller(to(slot.nearSides[axis] ^ sizeof(Floats)), leave);
        }
        leave *= kBoxSlack;
        Ints children = load<Ints>(node.children);
        if constexpr (!Shadows) {
            const Ints order = nibblesOf(node.order[slot.octant]);
            enter = permuted(enter, order);
            leave = permuted(leave, order);
            children = permuted(children, order);
        }
        const unsigned entered = atMost(enter, leave), top = slot.top;
        storePacked(references(slot) + top, children, entered);
        if (!Shadows) storePacked(distances(slot) + top, enter, entered);
        slot.top = top + countOf(entered);
    }

    void visitLeaf(Slot& slot, const char* record, Reference reference) const {
        const auto along = [&](int axis, size_t row) {
            return load<LeafFloats>(record + slot.leafAxes[axis] + row * sizeof(LeafFloats));
        };
        const auto corner = [&](int axis, size_t i) {
            return along(axis, i) - slot.turnedOrigin[axis];
        };
        // The distance is that of the plane, whose error does not grow with a triangle's size
        // across its normal. The ray offsets rely on that.
        const LeafFloats nx = along(0, 3), ny = along(1, 3), nz = along(2, 3);
        const Float4& d = slot.turnedDirection;
        const LeafFloats t = (corner(0, 0) * nx + corner(1, 0) * ny + corner(2, 0) * nz) /
                             (d[0] * nx + d[1] * ny + d[2] * nz);
        LeafFloats x[3], y[3];
#pragma GCC unroll 3
        for (size_t i = 0; i < 3; ++i) {
            x[i] = corner(0, i) - corner(2, i) * slot.shear[0];
            y[i] = corner(1, i) - corner(2, i) * slot.shear[1];
        }
        const LeafFloats u = x[2] * y[1] - y[2] * x[1], v = x[0] * y[2] - y[0] * x[2],
                         w = x[1] * y[0] - y[1] * x[0];
        const LeafInts hit = ((smaller(u, smaller(v, w)) < 0) ^ (larger(u, larger(v, w)) > 0)) &
                             (t > 0) & (t < slot.limit);

        if constexpr (Shadows) {
            const auto flags = load<LeafInts>(record + offsetof(WideLeaf, triangles));
            recordShadow(slot, bitsOf(hit), bitsOf(flags) & slot.passing);
        } else {
            // Positive floats compare as their bits do, so one minimum finds the distance and the
            // lane, which replaces its lowest bits.
            const LeafInts keys = hit != 0 ? (__builtin_bit_cast(LeafInts, t) & ~7) | kLeafLanes
                                           : LeafInts{} + kInfinityBits;
            const LeafInts least = leastOf(keys);
            const unsigned ties = countOf(bitsOf(hit & (keys < least + kTie)));
            recordHit(slot, static_cast<uint32_t>(least[0]), ties, reference);
        }
    }

    /// Takes one bit for each primitive.
    static void recordShadow(Slot& slot, unsigned hit, unsigned passed) {
        const uint32_t blocked = anyOf(hit & ~passed);
        slot.hits |= anyOf(hit);
        slot.found = blocked;
        slot.top -= (slot.top - kWidth) & -blocked;
    }

    /// `ties` hits of a record are at the distance with these bits, which is infinite if there is
    /// none.
    void recordHit(Slot& slot, uint32_t key, unsigned ties, Reference reference) const {
        const auto before = static_cast<uint32_t>(slot.found >> 32U);
        slot.hits = (slot.hits & -static_cast<uint32_t>(before < key + kTie)) + ties;
        slot.hitInstance ^=
            (slot.hitInstance ^ slot.instance) & -static_cast<uint32_t>(key < before);
        slot.found = smaller(slot.found, uint64_t{key} << 32U | reference);
        const float limit = __builtin_bit_cast(
            float, smaller(key + kTie, __builtin_bit_cast(uint32_t, slot.limit)));
        slot.limit = limit;
    }

    /// Drops the boxes at the top of the stack that lie beyond the limit.
    void cull(Slot& slot) const {
        const unsigned bottom = slot.top - kWidth;
        const auto enter = load<Floats>(distances(slot) + bottom);
        const unsigned kept = atMost(enter, slot.limit - Floats{});
        storePacked(references(slot) + bottom, load<Ints>(references(slot) + bottom), kept);
        storePacked(distances(slot) + bottom, enter, kept);
        slot.top = bottom + countOf(kept);
    }

    [[gnu::noinline]] void visitObject(Slot& slot, const Object& object,
                                       Reference reference) const {
        const embree::Ray& ray = slot.ray->ray;
        if (object.type == Object::LeaveInstance) {
            slot.instance = 0;
            aim(slot, ray.origin, ray.direction);
        } else if (object.type == Object::Instance) {
            const auto column = [&](int i) {
                return Float4{object.toGroup[i][0], object.toGroup[i][1], object.toGroup[i][2], 0};
            };
            const auto turn = [&](Float4 v) {
                return column(0) * v[0] + column(1) * v[1] + column(2) * v[2];
            };
            slot.instance = object.index + 1;
            aim(slot, turn(ray.origin) + column(3), turn(ray.direction));
            push(slot, kLeaveInstance);
            push(slot, object.roots);
        } else {
            Float4 direction{};
            for (int i = 0; i < 3; ++i) {
                direction[slot.leafAxes[i] / sizeof(WideLeaf::axes[0])] = slot.turnedDirection[i];
            }
            const float t =
                tree_.crossAnalytic(tree_.shapes, slot.instance - 1, object.index & ~kSeeThroughBit,
                                    {slot.origin, direction, slot.limit, 0, 0, 0});
            if (!(t < kInfinity)) return;
            if constexpr (Shadows) {
                recordShadow(slot, kSeeThroughBit, object.index & slot.passing);
            } else {
                recordHit(slot, __builtin_bit_cast(uint32_t, t), 1, reference);
            }
        }
    }

    Tree tree_;
    BatchRay* const* next_;
    BatchRay* const* end_;
    size_t stackSize_;
};

} // namespace

template <>
void traverse<kWidth>(const Tree& tree, bool shadows, BatchRay* const* rays, size_t count,
                      Line* scratch) {
    if (shadows) {
        Traversal<true>(tree, rays, count).run(scratch);
    } else {
        Traversal<false>(tree, rays, count).run(scratch);
    }
}

} // namespace rjmlt::wide
