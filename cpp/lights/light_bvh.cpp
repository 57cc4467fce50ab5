#include "lights/light_bvh.h"

#include <algorithm>

#include "math/require.h"

namespace rjmlt {
namespace {

/// The BVH knows nothing of occlusion, so a bright light in the next room could starve the others.
/// This much probability, spread over the levels that choose among lights, is shared evenly.
constexpr double kUniformAmongLights = 0.2;
/// The even share at each level within one mesh.
constexpr float kUniformWithinLight = 1.0F / 64;
/// Covers single-precision rounding in a cosine, so that no emitter is culled wrongly.
constexpr float kCosineSlack = 2e-3F;
/// Below this level groups are halved by count, which bounds the depth.
constexpr int kDeepestSpatialSplit = 16;
/// Symmetric lamps make ties between extents, which this factor keeps rounding from deciding.
constexpr float kTieBreak = 1.001F;

Vec3 widened(const EmitterBounds::Float3& v) { return {v[0], v[1], v[2]}; }

/// A run of emitters, and the longest side of the box around their centres.
struct Cluster {
    std::span<EmitterBounds> emitters;
    size_t axis = 0;
    float extent = -1, middle = 0; ///< The extent is negative if there is nothing to split.

    Cluster() = default;
    explicit Cluster(std::span<EmitterBounds> members) : emitters(members) {
        if (members.size() < 2) return;
        EmitterBounds::Float3 low = members[0].center, high = low;
        for (const EmitterBounds& emitter : members) {
            for (size_t i = 0; i < 3; ++i) {
                low[i] = std::min(low[i], emitter.center[i]);
                high[i] = std::max(high[i], emitter.center[i]);
            }
        }
        for (size_t i = 1; i < 3; ++i) {
            if (high[i] - low[i] > kTieBreak * (high[axis] - low[axis])) axis = i;
        }
        extent = high[axis] - low[axis];
        middle = low[axis] + kTieBreak * extent / 2;
    }

    /// Whether it should be split before `other`: it is wider, or as wide and has more emitters.
    [[nodiscard]] bool precedes(const Cluster& other) const {
        const auto wider = [](float a, float b) { return a > b && a > kTieBreak * b; };
        if (wider(other.extent, extent)) return false;
        return wider(extent, other.extent) || emitters.size() > other.emitters.size();
    }

    /// Keeps the emitters on one side of the middle, or of the median, and returns the others.
    Cluster split(bool byCount) {
        const auto position = [&](const EmitterBounds& emitter) { return emitter.center[axis]; };
        const auto below = [&](float x) { return x < middle; };
        size_t moved = byCount ? 0 : std::ranges::partition(emitters, below, position).size();
        if (moved == 0 || moved == emitters.size()) {
            moved = emitters.size() / 2;
            std::ranges::nth_element(emitters, emitters.last(moved).begin(), {}, position);
        }
        const Cluster others(emitters.last(moved));
        *this = Cluster(emitters.first(emitters.size() - moved));
        return others;
    }
};

} // namespace

LightBvh::LightBvh(std::vector<EmitterBounds> emitters, size_t indexCount) {
    require(indexCount < kLeaf / 2, "the scene has too many emitting triangles");
    if (emitters.size() == 1) only_ = Choice{emitters[0].index, 1};
    if (emitters.size() < 2) return;
    int lights = 1;
    for (size_t i = 1; i < emitters.size(); ++i) {
        if (emitters[i].light != emitters[i - 1].light) ++lights;
    }
    const double levels = std::max(1.0, std::log2(lights) / 2);
    slots_.assign(indexCount, kNoSlot);
    nodes_.reserve(emitters.size() / 2);
    build(emitters, kNoSlot, 0, static_cast<float>(kUniformAmongLights / levels));
}

/// Fills a lane with the bounds of these emitters, and returns their intensity along its axis.
double LightBvh::describe(std::span<const EmitterBounds> emitters, Node& node, uint32_t lane) {
    Vec3 center, axis, lambertian;
    double total = 0, undirected = 0;
    for (const EmitterBounds& emitter : emitters) {
        const Vec3 directed = widened(emitter.axis) * emitter.intensity;
        total += emitter.intensity;
        center = center + widened(emitter.center) * emitter.intensity;
        axis = axis + directed;
        if (emitter.lambertian) lambertian = lambertian + directed;
        undirected += emitter.lambertian ? emitter.intensity / 4 : emitter.intensity;
    }
    center = center * (1 / total);
    axis = length(axis) > 1e-6 * total ? normalize(axis) : Vec3{0, 0, 1};

    double variance = 0, radius = 0, depth = 0, cosSpread = 1, cosEmission = 1;
    for (const EmitterBounds& emitter : emitters) {
        const Vec3 offset = widened(emitter.center) - center;
        const double cosine = dot(axis, widened(emitter.axis)), own = emitter.cosSpread;
        const double sine = length(cross(axis, widened(emitter.axis)));
        variance += emitter.intensity * (dot(offset, offset) + square(emitter.radius) / 3);
        radius = std::max(radius, length(offset) + emitter.radius);
        depth = std::max(depth, emitter.radius * sine - dot(axis, offset));
        // The cosine of the sum of two angles, which stops at half a turn.
        const double sum = cosine <= -own ? -1 : cosine * own - sine * safeSqrt(1 - own * own);
        cosSpread = std::min(cosSpread, sum);
        cosEmission = std::min<double>(cosEmission, emitter.cosEmission);
    }

    const auto set = [&](Float4& lanes, double x) { lanes[lane] = static_cast<float>(x); };
    for (size_t i = 0; i < 3; ++i) {
        set(node.center[i], center[static_cast<int>(i)]);
        set(node.axis[i], axis[static_cast<int>(i)]);
    }
    const double rounding = 0x1p-20 * (maxAbs(center) + radius) + 1e-15;
    set(node.deviation, std::sqrt(variance / total) + rounding);
    set(node.radius, radius + rounding);
    set(node.depth, depth + rounding);
    set(node.cosSpread, cosSpread);
    set(node.sinSpread, safeSqrt(1 - square(cosSpread)));
    set(node.cosEmission, cosEmission - kCosineSlack);
    // Exact for a plane, which shows all its area, and for a sphere, which shows a quarter.
    return undirected + 0.75 * length(lambertian);
}

// NOLINTNEXTLINE(misc-no-recursion): the depth is bounded by kDeepestSpatialSplit + log2(count).
uint32_t LightBvh::build(std::span<EmitterBounds> emitters, uint32_t parentSlot, int level,
                         float uniformShare) {
    const bool byCount = level > kDeepestSpatialSplit;
    std::array<Cluster, kWidth> clusters{Cluster(emitters)};
    const size_t count = std::min<size_t>(kWidth, emitters.size());
    for (size_t i = 1; i < count; ++i) {
        size_t next = 0;
        for (size_t j = 1; j < i; ++j) next = clusters[j].precedes(clusters[next]) ? j : next;
        clusters[i] = clusters[next].split(byCount);
    }

    const auto index = static_cast<uint32_t>(nodes_.size());
    nodes_.emplace_back();
    Node node;
    node.parentSlot = parentSlot;
    const bool oneLight = std::ranges::all_of(
        emitters, [&](const EmitterBounds& emitter) { return emitter.light == emitters[0].light; });
    node.uniformShare = oneLight ? kUniformWithinLight : uniformShare;
    std::array<double, kWidth> intensities{};
    for (uint32_t lane = 0; lane < count; ++lane) {
        const std::span<EmitterBounds> members = clusters[lane].emitters;
        const uint32_t slot = index * kWidth + lane;
        intensities[lane] = describe(members, node, lane);
        if (members.size() == 1) {
            node.children[lane] = kLeaf + members[0].index;
            slots_[members[0].index] = slot;
        } else {
            node.children[lane] = build(members, slot, level + 1, uniformShare);
        }
    }
    for (uint32_t lane = 0; lane < count; ++lane) {
        node.intensity[lane] =
            static_cast<float>(intensities[lane] / std::ranges::max(intensities));
    }
    nodes_[index] = node;
    return index;
}

/// A child's weight is intensity * cos(at the emitters) * cos(at the receiver) / distance^2. Only
/// the first cosine is a strict bound, as only it can make a weight zero. This is never inlined, so
/// that sampling and its inverse round alike.
[[gnu::noinline]] LightBvh::Cdf LightBvh::weigh(const Node& node, const Point& receiver) {
    const auto narrow = [](double x) { return static_cast<float>(x); };
    const Float4 zero{}, one = zero + 1;
    const Float4 x = narrow(receiver.p.x) - node.center[0],
                 y = narrow(receiver.p.y) - node.center[1],
                 z = narrow(receiver.p.z) - node.center[2];
    const Float4 distance2 = x * x + y * y + z * z;

    // Of all vectors from the emitters' bounding cylinder to the receiver, (along, across) is the
    // one at the least angle to the axis. The spread of the normals is taken off that angle.
    const Float4 height = x * node.axis[0] + y * node.axis[1] + z * node.axis[2];
    const Float4 aside = laneSqrt(laneMax(distance2 - height * height, zero));
    const Float4 along = height + node.depth;
    const Float4 across = along > 0 ? laneMax(aside - node.radius, zero) : aside + node.radius;
    const Float4 norm = laneSqrt(along * along + across * across + 1e-36F);
    const Float4 cosEmitter = along >= node.cosSpread * norm
                                  ? one
                                  : (along * node.cosSpread + across * node.sinSpread) / norm;

    const Float4 inverse2 = 1 / (distance2 + node.deviation * node.deviation);
    Float4 weight = node.intensity * inverse2;
    if (receiver.onSurface()) {
        // A shading normal can catch light that grazes the surface, so this stays above zero.
        const Vec3& n = receiver.normal;
        const Float4 above = laneAbs(x * narrow(n.x) + y * narrow(n.y) + z * narrow(n.z));
        weight *= (above + 0.5F * node.deviation) * laneSqrt(inverse2) + 0.03F;
    }
    const Float4 lit = cosEmitter >= node.cosEmission ? one : zero;
    weight = lit * (weight * laneMax(cosEmitter, zero + kCosineSlack) + 1e-35F);

    const auto sum = [](Float4 v) { return (v[0] + v[1]) + (v[2] + v[3]); };
    weight =
        weight * ((1 - node.uniformShare) * sum(lit)) + lit * (node.uniformShare * sum(weight));
    Cdf cdf{};
    for (uint32_t lane = 0; lane < kWidth; ++lane) cdf[lane + 1] = cdf[lane] + weight[lane];
    return cdf;
}

std::optional<LightBvh::Choice> LightBvh::descend(const Point& receiver, double u) const {
    double probability = 1;
    for (const Node* node = nodes_.data();;) {
        const Cdf cdf = weigh(*node, receiver);
        const double total = cdf.back(), target = unitInterval(u) * total;
        if (!(total > 0)) return {};
        size_t lane = 0;
        for (size_t i = 1; i < kWidth; ++i) lane += cdf[i] <= target ? 1U : 0U;
        const double weight = cdf[lane + 1] - cdf[lane];
        probability *= weight / total;
        u = (target - cdf[lane]) / weight;
        const uint32_t child = node->children[lane];
        if (child >= kLeaf) return Choice{child - kLeaf, probability};
        node = &nodes_[child];
    }
}

/// The numbers that pick an emitter, found from its leaf up.
LightBvh::Interval LightBvh::interval(const Point& receiver, uint32_t emitter) const {
    uint32_t slot = slots_[emitter];
    Interval numbers{0, slot == kNoSlot ? 0.0 : 1.0};
    for (; slot != kNoSlot; slot = nodes_[slot / kWidth].parentSlot) {
        const Cdf cdf = weigh(nodes_[slot / kWidth], receiver);
        const double start = cdf[slot % kWidth], weight = cdf[slot % kWidth + 1] - start;
        if (!(weight > 0)) return {0, 0};
        const double inverse = 1 / cdf.back();
        numbers = {(start + numbers.start * weight) * inverse, numbers.width * weight * inverse};
    }
    return numbers;
}

} // namespace rjmlt
