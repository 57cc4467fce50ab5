// A stored light vertex.
#pragma once

#include <array>

#include "hybrid/densities.h"
#include "math/archive.h"

namespace rjmlt {

class Photon {
public:
    Photon() = default;
    /// The last vertex of `light`, which is the photon path with the index `path`.
    Photon(const Subpath& light, const DensitySums& sums, uint32_t path, bool shared = false)
        : path_(path), length_(field(light.size() - 1) & 0xFFFU),
          depth_(field(light.last().depth) & 0xFFFU), shared_(shared ? 1 : 0),
          underFace_(light.last().underFace ? 1 : 0), layer_(layerOf(light.last().point)),
          sums_(sums.stored(light.last().toPrevious)), dVCM_(toFloat(light.last().dVCM)),
          dVC_(toFloat(light.last().dVC)) {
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
    [[nodiscard]] Vec3 normal() const { return normalize(decode(normal_)); }
    [[nodiscard]] bool inMedium() const { return normal_ == Encoded{}; }
    [[nodiscard]] uint32_t path() const { return path_; }
    /// As `Technique::length` and `Vertex::depth`, for the light subpath.
    [[nodiscard]] int length() const { return length_; }
    [[nodiscard]] int depth() const { return depth_; }
    [[nodiscard]] const DensitySums::Stored& sums() const { return sums_; }
    /// See `Vertex::underFace`.
    [[nodiscard]] bool underFace() const { return underFace_ != 0; }
    /// See `isSharedBeyond`.
    [[nodiscard]] bool shared() const { return shared_ != 0; }
    [[nodiscard]] uint32_t layer() const { return layer_; }
    /// Tells apart the see-through shapes, which may coincide. It is zero for all other points.
    static uint32_t layerOf(const Point& point) {
        if (!point.onSurface() || !point.shape->seeThrough) return 0;
        return 2 * point.shape->first + (point.shape->isAnalytic() ? 2 : 1);
    }

    /// How a camera vertex scatters towards the photon's light, and that BSDF or phase function
    /// times its power.
    [[nodiscard]] std::pair<Response, Rgb> scatterAt(const Vertex& vertex) const {
        const Point& point = vertex.point;
        const Vec3 w = back();
        const double cosine = point.cosine(w);
        if (cosine == 0 || !(underFace() || vertex.canLeave(w))) return {};
        const Response response = point.bsdf().evaluate(
            {point.frame.toLocal(vertex.back), point.frame.toLocal(w), false, Transport::Radiance});
        // The density of photons holds the geometric cosine already, and the BSDF's value holds the
        // shading one. Their ratio is the correction for shading normals (Veach 1997, section 5.3).
        return {response, response.value * power() * (1 / cosine)};
    }
    /// The summed densities of all bidirectional techniques for the path through that vertex, in
    /// the unit of `DensitySums`.
    [[nodiscard]] double bidirectionalDensity(const Vertex& vertex,
                                              const Response& scattering) const {
        return vertex.otherTechniques(1, scattering.reversePdf) + dVCM_ + scattering.pdf * dVC_;
    }

    [[nodiscard]] bool isValid() const {
        const auto usable = [](float x) { return x >= 0 && std::isfinite(x); };
        return isFinite(point()) &&
               std::ranges::all_of(std::array{sums_.traced, sums_.hit, sums_.merged, sums_.emitted,
                                              sums_.kernel, sums_.connection, sums_.survival, dVCM_,
                                              dVC_},
                                   usable) &&
               std::ranges::all_of(power_, usable) && back_ != Encoded{} && length_ <= depth_;
    }
    void transfer(Archive& archive) {
        archive.bytes(*this);
        require(isValid(), "a photon is out of range");
    }

private:
    using Encoded = std::array<int16_t, 3>;
    static constexpr double kScale = 32767;

    static uint32_t field(int count) { return static_cast<uint32_t>(count); }
    static Vec3 decode(const Encoded& v) { return Vec3(v[0], v[1], v[2]) * (1 / kScale); }

    std::array<float, 3> position_{}, power_{};
    Encoded back_{}, normal_{};
    uint32_t path_ = 0;
    uint32_t length_ : 12 = 0, depth_ : 12 = 0, shared_ : 1 = 0, underFace_ : 7 = 0;
    uint32_t layer_ = 0;
    DensitySums::Stored sums_;
    float dVCM_ = 0, dVC_ = 0;              ///< As in `Vertex`.
    [[maybe_unused]] uint32_t padding_ = 0; ///< `Archive::bytes` needs whole words.
};

} // namespace rjmlt
