// Colours that vary over a surface.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>

#include "math/color.h"

namespace rjmlt {

/// An image, top row first. 8-bit texels are stored as they are, and decoded by a table at each
/// look-up.
struct Bitmap {
    std::shared_ptr<const void> texels; ///< Bytes if `decode` is set, else floats.
    std::optional<std::array<float, 256>> decode;
    int width = 1, height = 1, channels = 1;
    bool bilinear = true, clampU = false, clampV = false;

    /// Indices outside the image wrap around, along each axis that is not clamped.
    [[nodiscard]] Rgb texel(int column, int row) const;
    [[nodiscard]] Rgb at(Vec2 uv) const;
    /// Starts loading what `at` will read.
    void prefetch(Vec2 uv) const;
    /// Central differences of the texels at `uv`, along a row and down a column.
    [[nodiscard]] Vec2 differences(Vec2 uv) const;
    /// (d/du, -d/dv) of `at`, averaged over the channels.
    [[nodiscard]] Vec2 gradient(Vec2 uv) const;
};

/// An affine map from a surface's uv to a texture's, by rows.
using UvTransform = std::array<double, 6>;

class TexturePoint;

class Texture {
public:
    /// How a derived texture is computed from its operands `a` and `b`, in each channel.
    enum class Operation : uint8_t {
        MeshAlpha,   ///< The alpha of the mesh's vertices.
        OnSecondUvs, ///< a, at the mesh's second uvs.
        Complement,  ///< max(1 - a, 0)
        Product,     ///< a b
        Cutoff       ///< 1 where a >= b, and 0 elsewhere.
    };

    static Texture constant(Rgb color);
    static Texture checker(Rgb on, Rgb off, Vec2 cells);
    static Texture bitmap(Bitmap image, Rgb scale);
    /// The operands must outlive the result.
    static Texture derived(Operation operation, std::span<const Texture* const> operands);
    /// A copy that shares the texels, scaled by a colour, with its uv transform replaced.
    [[nodiscard]] Texture variant(Rgb scale, const std::optional<UvTransform>& transform) const;
    /// A copy that `TexturePoint` multiplies by the colour of the mesh.
    [[nodiscard]] Texture timesMeshColors() const;

    [[nodiscard]] bool usesMeshColors() const { return meshColors_; }
    /// Whether it depends on more of a point than its uv.
    [[nodiscard]] bool needsPoint() const { return needsPoint_; }
    [[nodiscard]] bool transformed() const { return transform_ != nullptr; }
    [[nodiscard]] bool isConstant() const { return kind_ == Kind::Constant; }
    [[nodiscard]] bool isZero() const { return isConstant() && color_.isBlack(); }
    [[nodiscard]] Rgb at(Vec2 uv) const { return isConstant() ? color_ : varying(uv); }
    [[nodiscard]] Rgb at(const TexturePoint& point) const;
    /// Starts loading what `at` will read. It must be an image.
    void prefetch(Vec2 uv) const;
    /// An estimate of the mean, used only for sampling probabilities. It is zero only if the
    /// texture is black all over.
    [[nodiscard]] Rgb mean() const { return mean_; }
    /// As a bitmap's; zero for other textures.
    [[nodiscard]] Vec2 differences(Vec2 uv) const;
    [[nodiscard]] Vec2 gradient(Vec2 uv) const;
    /// The factor on an image's texels.
    [[nodiscard]] Rgb scale() const { return color_; }
    /// The image, if this is one.
    [[nodiscard]] const Bitmap* image() const { return image_.get(); }

private:
    enum class Kind : uint8_t { Constant, Checker, Bitmap, Derived };

    [[nodiscard]] Rgb computed(const TexturePoint& point) const;
    [[nodiscard]] Rgb varying(Vec2 uv) const;
    [[nodiscard]] Vec2 place(Vec2 uv) const;
    [[nodiscard]] Vec2 slopesOnSurface(Vec2 slopes) const;

    Kind kind_ = Kind::Constant;
    Operation operation_ = Operation::MeshAlpha;
    bool timesMeshColors_ = false;
    bool meshColors_ = false; ///< Whether it or an operand is multiplied by them.
    bool needsPoint_ = false;
    int size_ = 1; ///< How many textures one look-up visits.
    Rgb color_, off_, mean_;
    Vec2 cells_;
    std::array<const Texture*, 2> operands_{};
    std::shared_ptr<const Bitmap> image_;
    std::shared_ptr<const UvTransform> transform_;
};

/// A colour in 8 bytes: the top 21 bits of each channel's float, after the sign.
class PackedRgb {
public:
    constexpr PackedRgb(float r, float g, float b)
        : bits_(pack(r) | pack(g) << kBits | pack(b) << 2 * kBits) {}
    [[nodiscard]] Rgb rgb() const { return {channel(0), channel(1), channel(2)}; }

private:
    static constexpr unsigned kBits = 21, kDropped = 31 - kBits;
    static constexpr uint32_t kMask = (1U << kBits) - 1;

    static constexpr uint64_t pack(float x) {
        return (std::bit_cast<uint32_t>(x) + (1U << (kDropped - 1))) >> kDropped & kMask;
    }
    [[nodiscard]] float channel(unsigned i) const {
        return std::bit_cast<float>((static_cast<uint32_t>(bits_ >> i * kBits) & kMask)
                                    << kDropped);
    }

    uint64_t bits_;
};

/// All that a material's textures may depend on at a point.
class TexturePoint {
public:
    TexturePoint() = default;
    explicit TexturePoint(Vec2 uv) : uv_(uv) {}

    void setSecondUv(Vec2 uv) {
        secondUv_ = {static_cast<float>(uv.x), static_cast<float>(uv.y)};
        hasSecondUv_ = true;
    }
    void setMeshAlpha(double alpha) { meshAlpha_ = static_cast<float>(alpha); }
    void setMeshColor(Rgb color) { meshColor_ = {color[0], color[1], color[2]}; }
    /// `m` is a unit vector with z > 0, in the frame of the smooth normal.
    void setMappedNormal(const Vec3& m) { tilt_ = tiltOf(m); }
    /// The normal of the face and the smooth one, with z >= 0 in the frame of the mapped normal.
    void setHorizons(const Vec3& face, const Vec3& smooth) {
        tilt_ = tiltOf(face);
        smoothTilt_ = tiltOf(smooth);
    }

    [[nodiscard]] Vec2 uv() const { return uv_; }
    /// On a surface that has only one set of uvs, that one.
    [[nodiscard]] Vec2 secondUv() const {
        return hasSecondUv_ ? Vec2{secondUv_[0], secondUv_[1]} : uv_;
    }
    [[nodiscard]] Rgb meshColor() const { return meshColor_.rgb(); }
    [[nodiscard]] double meshAlpha() const { return meshAlpha_; }
    [[nodiscard]] Vec3 mappedNormal() const { return normalOf(tilt_); }
    [[nodiscard]] std::array<Vec3, 2> horizons() const {
        return {normalOf(tilt_), normalOf(smoothTilt_)};
    }
    [[nodiscard]] Rgb color(const Texture& texture) const {
        return !texture.isConstant() && texture.needsPoint() ? texture.at(*this) : texture.at(uv_);
    }
    [[nodiscard]] double scalar(const Texture& texture) const { return color(texture).mean(); }
    /// `scalar`, clamped to at most one.
    [[nodiscard]] double fraction(const Texture& texture) const {
        return std::min(scalar(texture), 1.0);
    }

private:
    static constexpr double kTiltUnit = 32767;

    static std::array<int16_t, 2> tiltOf(const Vec3& n) {
        return {static_cast<int16_t>(n.x * kTiltUnit), static_cast<int16_t>(n.y * kTiltUnit)};
    }
    static Vec3 normalOf(const std::array<int16_t, 2>& tilt) {
        const double x = tilt[0] / (kTiltUnit + 1), y = tilt[1] / (kTiltUnit + 1);
        return {x, y, std::sqrt(1 - x * x - y * y)};
    }

    // The colour and the normal are packed, so that vertices stay small.
    std::array<int16_t, 2> tilt_{}, smoothTilt_{};
    Vec2 uv_;
    PackedRgb meshColor_{1, 1, 1};
    std::array<float, 2> secondUv_{};
    float meshAlpha_ = 1;
    bool hasSecondUv_ = false;
};

} // namespace rjmlt
