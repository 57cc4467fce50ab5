// A light BVH (Conty Estevez and Kulla 2018) with four children to a node. It picks an emitter
// roughly in proportion to the light that it sends to a given point, occlusion aside.
#pragma once

#include <array>
#include <optional>
#include <span>
#include <vector>

#include "geometry/point.h"
#include "math/float4.h"
#include "math/large_vector.h"

namespace rjmlt {

/// What the BVH knows of one emitter. Unless it emits in all directions, it is a point or lies in
/// a plane across `axis`.
struct EmitterBounds {
    using Float3 = std::array<float, 3>;

    Float3 center, axis{0, 0, 1};
    float radius;
    float cosSpread = -1;    ///< Its normals, or a spot's beam, lie within this angle of `axis`.
    float cosEmission = 0;   ///< Light leaves within this further angle of those.
    bool lambertian = false; ///< Whether its intensity falls with the cosine to `axis`.
    int light = 0;
    uint32_t index = 0; ///< What `LightBvh` calls this emitter.
    double intensity;   ///< Radiant intensity, along `axis` if it is Lambertian.

    /// An emitter that shines in all directions.
    EmitterBounds(const Vec3& middle, double boundingRadius, double radiantIntensity)
        : center(narrowed(middle)), radius(static_cast<float>(boundingRadius)),
          intensity(radiantIntensity) {}
    /// Confines its light to a cone.
    void aim(const Vec3& direction, double cosOfSpread, double cosOfEmission) {
        axis = narrowed(direction);
        cosSpread = static_cast<float>(cosOfSpread);
        cosEmission = static_cast<float>(cosOfEmission);
    }

private:
    static Float3 narrowed(const Vec3& v) {
        return {static_cast<float>(v.x), static_cast<float>(v.y), static_cast<float>(v.z)};
    }
};

class LightBvh {
public:
    struct Choice {
        uint32_t emitter;
        double probability;
    };

    LightBvh() = default;
    /// Indices that no emitter has get the probability zero. All are below `indexCount`.
    LightBvh(std::vector<EmitterBounds> emitters, size_t indexCount);

    /// Nothing if the descent ends at a node none of whose children can light the receiver.
    [[nodiscard]] std::optional<Choice> sample(const Point& receiver, double u) const {
        return nodes_.empty() ? only_ : descend(receiver, u);
    }
    [[nodiscard]] double probability(const Point& receiver, uint32_t emitter) const {
        if (nodes_.empty()) return only_ && only_->emitter == emitter ? 1 : 0;
        return interval(receiver, emitter).width;
    }
    /// The number at the relative place `rest` among those that pick the emitter.
    [[nodiscard]] double invert(const Point& receiver, uint32_t emitter, double rest) const {
        if (nodes_.empty()) return rest;
        const Interval numbers = interval(receiver, emitter);
        return unitInterval(numbers.start + rest * numbers.width);
    }

private:
    static constexpr uint32_t kWidth = 4, kLeaf = 1U << 31U, kNoSlot = ~0U;

    /// Each lane describes a child. A slot is `kWidth` times a node's index, plus a lane.
    struct Node {
        std::array<Float4, 3> center{}, axis{}; ///< Means, weighted by intensity.
        Float4 deviation{};                     ///< The RMS distance of the light from `center`.
        Float4 radius{};                        ///< No emitter is further than this from `center`,
        Float4 depth{};                         ///< nor further behind it along `axis` than this.
        Float4 cosSpread{}, sinSpread{};
        Float4 cosEmission{2, 2, 2, 2}; ///< Above one in an empty lane, which so lights nothing.
        Float4 intensity{};             ///< Relative to the node's brightest child.
        std::array<uint32_t, kWidth> children{}; ///< A node's index, or `kLeaf` plus an emitter's.
        uint32_t parentSlot = kNoSlot;
        float uniformShare = 0; ///< The probability that is shared evenly, for want of visibility.
    };
    struct Interval {
        double start, width;
    };
    /// Running sums of the children's weights, from zero to their total.
    using Cdf = std::array<double, kWidth + 1>;

    static double describe(std::span<const EmitterBounds> emitters, Node& node, uint32_t lane);
    uint32_t build(std::span<EmitterBounds> emitters, uint32_t parentSlot, int level,
                   float uniformShare);
    static Cdf weigh(const Node& node, const Point& receiver);
    [[nodiscard]] std::optional<Choice> descend(const Point& receiver, double u) const;
    [[nodiscard]] Interval interval(const Point& receiver, uint32_t emitter) const;

    LargeVector<Node> nodes_;
    std::vector<uint32_t> slots_; ///< Of each emitter.
    std::optional<Choice> only_;  ///< A single emitter needs no node.
};

} // namespace rjmlt
