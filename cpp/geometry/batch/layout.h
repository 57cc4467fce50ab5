// How a `WideBvh` lies in memory, and the kernels that traverse it.
//
// The tree is one array of cache lines without pointers. A node has `Width` children, and a leaf up
// to eight triangles, so that one step of a ray is one pass of vector instructions.
#pragma once

#include <type_traits>

#include "geometry/batch/batch_ray.h"

namespace rjmlt::wide {

struct alignas(64) Line {
    std::byte bytes[64];

    // NOLINTNEXTLINE: a vector must not clear it, so that the threads that fill it touch it first.
    Line() {}
};

/// The index of a record's first line, times four, plus its `Kind`.
using Reference = uint32_t;
enum Kind : uint8_t { NodeKind, LeafKind, ObjectKind };

template <int Width> struct alignas(64) Node {
    using Order = std::conditional_t<Width == 16, uint64_t, uint32_t>;

    float bounds[3][2][Width]; ///< Low and high on each axis. An unused child's are empty.
    Reference children[Width]; ///< From small to large, as a shadow ray tries the last first.
    /// For each octant of directions, the children from far to near. Each has four bits: the even
    /// places are in the low half of the word, and the odd ones in the high half.
    Order order[8];

    static constexpr size_t shiftOf(size_t place) {
        return Width == 16 ? place % 2 * 32 + place / 2 * 4 : place * 4;
    }
};

inline constexpr uint32_t kSeeThroughBit = 1U << 31U;

/// Unused lanes are zero.
template <int Width> struct alignas(64) Leaf {
    static constexpr int kSize = Width < 8 ? Width : 8;

    /// On each axis, the three corners and the unit normal.
    float axes[3][4][kSize];
    uint32_t triangles[kSize]; ///< Each is an index, plus `kSeeThroughBit`.
};

/// The trees of one group of shapes. Either may be `kNoRoot`.
struct Roots {
    Reference triangles, objects;
};

/// Any other step of a ray. These are rare, and take scalar code.
struct alignas(64) Object {
    enum Type : uint8_t { Finish, LeaveInstance, Instance, Analytic };

    Type type;
    uint32_t index; ///< For an analytic shape, plus `kSeeThroughBit`.
    Roots roots;    ///< An instance's group.
    float toGroup[4][3];
};

/// The first two lines of a tree hold these objects.
inline constexpr Reference kFinish = ObjectKind, kLeaveInstance = 4 + ObjectKind, kNoRoot = kFinish;

struct Tree {
    const Line* lines;
    Roots roots;
    uint32_t deepestStack; ///< No ray has more references waiting.
    /// The nearest distance in (0, `ray.tFar`) at which a ray crosses an analytic shape, or
    /// infinity. The ray is in the space of `instance`.
    float (*crossAnalytic)(const void* shapes, uint32_t instance, uint32_t index,
                           const embree::Ray& ray);
    const void* shapes;
};

/// How many rays advance in turn. Each has its next record fetched while the others take a step.
inline constexpr size_t kRaysInFlight = 64;

/// The lines of scratch memory for one of those rays. The number is odd, which spreads the rays
/// over the sets of the cache.
[[gnu::always_inline]] inline size_t scratchLines(const Tree& tree) {
    return (3 + 2 * ((tree.deepestStack + 15) / 16 + 2)) | 1U;
}

/// Traces rays to their closest hits, or as shadow rays. `scratch` has `scratchLines` for each ray
/// in flight. Each width is compiled for its own instruction set, and all give the same result.
template <int Width>
void traverse(const Tree& tree, bool shadows, BatchRay* const* rays, size_t count, Line* scratch);

} // namespace rjmlt::wide
