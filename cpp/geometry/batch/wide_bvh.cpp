#include "geometry/batch/wide_bvh.h"

#include <future>

#include "geometry/batch/record_writer.h"
#include "math/require.h"

namespace rjmlt {
namespace {

/// Calls `work(i)` for each i below `count`, on up to so many threads.
template <class Work>
void inParallel(size_t count, int threads, const embree::Cancelled& cancelled, const Work& work) {
    constexpr size_t kLeastPart = 4096;
    const size_t parts = std::clamp<size_t>(count / kLeastPart, 1, static_cast<size_t>(threads));
    const auto run = [&](size_t part) {
        for (size_t i = count * part / parts; i < count * (part + 1) / parts; ++i) {
            if (i % kLeastPart == 0) embree::stopIf(cancelled);
            work(i);
        }
    };
    std::vector<std::future<void>> others;
    for (size_t part = 1; part < parts; ++part) {
        others.push_back(std::async(std::launch::async, run, part));
    }
    run(0);
    for (std::future<void>& other : others) other.get();
}

/// Those that have an area.
LargeVector<embree::BuildPrimitive> trianglesOf(const WideBvh::Group& group, int threads,
                                                const embree::Cancelled& cancelled) {
    require(group.triangles < wide::kSeeThroughBit, "the scene has too many triangles");
    LargeVector<embree::BuildPrimitive> primitives(group.triangles);
    inParallel(primitives.size(), threads, cancelled, [&](size_t i) {
        const auto index = static_cast<uint32_t>(i);
        const auto [a, b, c] = group.corners(index);
        Box box;
        for (const Vec3& corner : {a, b, c}) box.include(corner);
        primitives[i] =
            BinaryBvh::primitive(box, maxAbs(cross(b - a, c - a)) > 0 ? index : embree::kNone);
    });
    std::erase_if(primitives, [](const auto& made) { return made.index == embree::kNone; });
    return primitives;
}

/// The instances are numbered after the analytic shapes.
LargeVector<embree::BuildPrimitive> objectsOf(const WideBvh::Group& group,
                                              std::span<const WideBvh::Instance> instances) {
    LargeVector<embree::BuildPrimitive> primitives;
    const auto add = [&](const Box& box) {
        primitives.push_back(BinaryBvh::primitive(box, static_cast<uint32_t>(primitives.size())));
    };
    for (uint32_t i = 0; i < group.analytics; ++i) add(group.analyticBounds(i));
    for (const WideBvh::Instance& instance : instances) add(instance.bounds);
    return primitives;
}

} // namespace

std::vector<int> WideBvh::widths() {
    std::vector<int> supported{4};
#ifdef RJMLT_X86_KERNELS
    if (__builtin_cpu_supports("avx2")) supported.push_back(8);
    if (__builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512dq")) {
        supported.push_back(16);
    }
#endif
    return supported;
}

int WideBvh::defaultWidth() {
#ifdef __AVX2__
    return widths().back();
#else
    return 4;
#endif
}

WideBvh::WideBvh(const Contents& contents, int width, const embree::Device& device,
                 const embree::Cancelled& cancelled) {
    require(std::ranges::count(widths(), width) == 1, "this processor has no kernel of that width");
    if (width == 4) build<4>(contents, device, cancelled);
#ifdef RJMLT_X86_KERNELS
    if (width == 8) build<8>(contents, device, cancelled);
    if (width == 16) build<16>(contents, device, cancelled);
#endif
}

template <int Width>
void WideBvh::build(const Contents& contents, const embree::Device& device,
                    const embree::Cancelled& cancelled) {
    using Writer = wide::RecordWriter<Width>;
    using Leaf = wide::Leaf<Width>;
    using wide::kLinesOf;
    using wide::Subtree;

    // Each group has one tree for its triangles, and one for the rest.
    std::vector<std::array<BinaryBvh, 2>> binary;
    size_t size = 2 * kLinesOf<wide::Object>;
    const auto count = [&](const BinaryBvh& bvh, size_t leafLines) {
        size += bvh.cuts().size() * kLinesOf<wide::Node<Width>> + bvh.leaves() * leafLines;
    };
    for (const Group& group : contents.groups) {
        std::span<const Instance> instances;
        if (&group == &contents.groups.back()) instances = contents.instances;
        binary.push_back({BinaryBvh(trianglesOf(group, contents.threads, cancelled), Width,
                                    Leaf::kSize, device, cancelled),
                          BinaryBvh(objectsOf(group, instances), Width, 1, device, cancelled)});
        count(binary.back()[0], kLinesOf<Leaf>);
        count(binary.back()[1], kLinesOf<wide::Object>);
    }
    require(size < 1U << 30U, "the scene's BVH is larger than 64 GB");
    lines_.resize(size);

    Writer writer(lines_);
    writer.writeObject(wide::Object::Finish);
    writer.writeObject(wide::Object::LeaveInstance);
    std::vector<wide::Roots> roots;
    std::vector<uint32_t> stacks;
    for (size_t i = 0; i < binary.size(); ++i) {
        const Group& group = contents.groups[i];
        const auto triangleLeaf = [&](const BinaryBvh::Node& node) {
            return writer.placeLeaf(group, node);
        };
        const auto objectLeaf = [&](const BinaryBvh::Node& node) {
            uint32_t index = 0;
            BinaryBvh::forEachPrimitive(node, [&](uint32_t only) { index = only; });
            if (index < group.analytics) {
                return writer.writeObject(wide::Object::Analytic,
                                          Writer::flagged(index, group.opaqueAnalytics));
            }
            index -= group.analytics;
            const Instance& instance = contents.instances[index];
            const Subtree made = writer.writeObject(wide::Object::Instance, index,
                                                    roots[instance.group], instance.toGroup);
            return Subtree{made.root, 1 + stacks[instance.group]};
        };
        const auto write = [&](const BinaryBvh& bvh, const auto& leaf) {
            const BinaryBvh::Cut* cut = bvh.cuts().data();
            return writer.writeNode(cut, leaf);
        };
        // An empty tree is left out, unless both are: a ray must have a node to start at.
        const auto& [ofTriangles, ofObjects] = binary[i];
        const Subtree objects = ofObjects.leaves() > 0 ? write(ofObjects, objectLeaf) : Subtree{};
        const bool onlyObjects = ofObjects.leaves() > 0 && ofTriangles.leaves() == 0;
        const Subtree triangles = onlyObjects ? Subtree{} : write(ofTriangles, triangleLeaf);
        roots.push_back({triangles.root, objects.root});
        stacks.push_back(2 + std::max(triangles.stack, objects.stack));
    }
    const auto leaves = writer.openLeaves();
    inParallel(leaves.size(), contents.threads, cancelled,
               [&](size_t i) { Writer::fill(leaves[i]); });
    tree_ = {lines_.data(), roots.back(), stacks.back(), contents.crossAnalytic, contents.shapes};
    traverse_ = wide::traverse<Width>;
}

} // namespace rjmlt
