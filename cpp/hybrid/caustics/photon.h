// A stored light vertex, in one cache line.
#pragma once

#include <array>

#include "hybrid/densities.h"
#include "math/archive.h"

namespace rjmlt {

class Photon {
public:
    Photon() = default;
    /// The last vertex of `light`, which is the photon path with the index `path`.
    Photon(const Subpath& light, const DensitySums& sums, uint32_t path)
        : path_(path), length_(static_cast<uint16_t>(light.size() - 1)),
          depth_(static_cast<uint16_t>(light.last().depth)), layer_(layerOf(light.last().point)), sums_(sums.stored(light.last().toPrevious)) {
        const Vertex& vertex = light.last();
        const Point& point = vertex.point;
        Rgb power = vertex.throughput;
        if (!point.onSurface()) {
            // Both subpaths' throughputs hold the scattering coefficient of the merged vertex.
            power = power /
                    point.medium->sigmaSAt(point.p).map([](float x) { return x > 0 ? x : 1.0F; });
        }
        for (size_t i = 0; i < 3; ++i) {
            const int axis = static_cast<int>(i);
            position_[i] = static_cast<float>(point.p[axis]);
            power_[i] = power[axis];
            back_[i] = static_cast<int16_t>(std::lrint(vertex.back[axis] * kScale));
            normal_[i] = static_cast<int16_t>(
                point.onSurface() ? std::lrint(point.normal[axis] * kScale) : 0);
        }
    }

    [[nodiscard]] const std::array<float, 3>& position() const { return position_; }
    [[nodiscard]] Vec3 point() const { return {position_[0], position_[1], position_[2]}; }
    /// The light subpath's contribution over its density.
    [[nodiscard]] Rgb power() const { return {power_[0], power_[1], power_[2]}; }
    /// The unit vector to the previous vertex.
    [[nodiscard]] Vec3 back() const { return normalize(decode(back_)); }
    [[nodiscard]] Vec3 normal() const { return decode(normal_); }
    [[nodiscard]] bool inMedium() const { return normal_ == Encoded{}; }
    [[nodiscard]] uint32_t path() const { return path_; }
    /// As `Technique::length` and `Vertex::depth`, for the light subpath.
    [[nodiscard]] int length() const { return length_; }
    [[nodiscard]] int depth() const { return depth_; }
    [[nodiscard]] const DensitySums::Stored& sums() const { return sums_; }
    [[nodiscard]] uint32_t layer() const { return layer_; }
    /// Tells apart the see-through shapes, which may coincide. It is zero for all other points.
    static uint32_t layerOf(const Point& point) {
        if (!point.onSurface() || !point.shape->seeThrough) return 0;
        return 2 * point.shape->first + (point.shape->kind == Shape::Kind::Quadric ? 2 : 1);
    }

    [[nodiscard]] bool isValid() const {
        const auto usable = [](float x) { return x >= 0 && std::isfinite(x); };
        return isFinite(point()) && usable(sums_.unbiased) && usable(sums_.merged) && usable(sums_.connected) &&
               std::ranges::all_of(power_, usable) && back_ != Encoded{} && length_ <= depth_;
    }
    void transfer(Archive& archive) {
        archive.bytes(*this);
        require(isValid(), "a photon is out of range");
    }

private:
    using Encoded = std::array<int16_t, 3>;
    static constexpr double kScale = 32767;

    static Vec3 decode(const Encoded& v) { return Vec3(v[0], v[1], v[2]) * (1 / kScale); }

    std::array<float, 3> position_{}, power_{};
    Encoded back_{}, normal_{};
    uint32_t path_ = 0;
    uint16_t length_ = 0, depth_ = 0;
    uint32_t layer_ = 0;
    DensitySums::Stored sums_;
};

} // namespace rjmlt
