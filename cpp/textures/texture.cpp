#include "textures/texture.h"

#include <cmath>
#include <utility>

#include "math/prefetch.h"
#include "math/require.h"

namespace rjmlt {
namespace {

struct Cell {
    int index;
    float fraction;
};

/// Splits coordinate * count - shift into a texel index, in [-1, count], and a fraction.
Cell cellAt(double coordinate, int count, double shift, bool clamp) {
    const double x = unitInterval(clamp ? coordinate : coordinate - std::floor(coordinate));
    const double scaled = x * count - shift;
    const double index = std::floor(scaled);
    return {static_cast<int>(index), static_cast<float>(scaled - index)};
}

int wrap(int i, int count, bool clamp) {
    if (i >= 0 && i < count) [[likely]] {
        return i;
    }
    return clamp ? std::clamp(i, 0, count - 1) : (i % count + count) % count;
}

template <class T> T bilerp(T a, T b, T c, T d, float x, float y) {
    return (a * (1 - x) + b * x) * (1 - y) + (c * (1 - x) + d * x) * y;
}

size_t indexOf(const Bitmap& image, int column, int row) {
    const auto x = static_cast<size_t>(wrap(column, image.width, image.clampU));
    const auto y = static_cast<size_t>(wrap(row, image.height, image.clampV));
    return (y * static_cast<size_t>(image.width) + x) * static_cast<size_t>(image.channels);
}

inline Rgb fetch(const Bitmap& image, int column, int row) {
    const size_t i = indexOf(image, column, row);
    const size_t step = image.channels == 3 ? 1 : 0;
    if (image.decode) {
        const uint8_t* p = static_cast<const uint8_t*>(image.texels.get()) + i;
        const auto& table = *image.decode;
        return {table[p[0]], table[p[step]], table[p[2 * step]]};
    }
    const float* p = static_cast<const float*>(image.texels.get()) + i;
    return {p[0], p[step], p[2 * step]};
}

/// Estimates the mean from at most 256 by 256 texels. If those are all black, it uses every texel.
Rgb meanOf(const Bitmap& image) {
    for (const int stride : {1 + std::max(image.width, image.height) / 256, 1}) {
        Vec3 sum;
        double count = 0;
        for (int y = 0; y < image.height; y += stride) {
            for (int x = 0; x < image.width; x += stride, ++count) {
                const Rgb c = fetch(image, x, y);
                sum = sum + Vec3{c[0], c[1], c[2]};
            }
        }
        if (maxAbs(sum) > 0) return Rgb(sum * (1 / count));
    }
    return {};
}

/// Keeps a product within the range of any other colour.
Rgb bounded(Rgb color) {
    return color.map([](float x) { return std::min(x, 1e30F); });
}

} // namespace

Rgb Bitmap::texel(int column, int row) const { return fetch(*this, column, row); }

Rgb Bitmap::at(Vec2 uv) const {
    const double shift = bilinear ? 0.5 : 0;
    const auto [x, fx] = cellAt(uv.x, width, shift, clampU);
    const auto [y, fy] = cellAt(1 - uv.y, height, shift, clampV);
    if (!bilinear) return fetch(*this, x, y);
    return bilerp(fetch(*this, x, y), fetch(*this, x + 1, y), fetch(*this, x, y + 1),
                  fetch(*this, x + 1, y + 1), fx, fy);
}

void Bitmap::prefetch(Vec2 uv) const {
    const int x = cellAt(uv.x, width, 0.5, clampU).index;
    const int y = cellAt(1 - uv.y, height, 0.5, clampV).index;
    const auto* bytes = static_cast<const char*>(texels.get());
    const size_t size = decode ? 1 : sizeof(float);
    rjmlt::prefetch(bytes + size * indexOf(*this, x, y));
    rjmlt::prefetch(bytes + size * indexOf(*this, x, y + 1));
}

[[gnu::flatten]] Vec2 Bitmap::differences(Vec2 uv) const {
    const Cell x = cellAt(uv.x, width, 0.5, clampU), y = cellAt(1 - uv.y, height, 0.5, clampV);
    const auto h = [&](int dx, int dy) { return fetch(*this, x.index + dx, y.index + dy); };
    const Rgb a = h(0, 0), b = h(1, 0), c = h(0, 1), d = h(1, 1);
    return {
        bilerp(b - h(-1, 0), h(2, 0) - a, d - h(-1, 1), h(2, 1) - c, x.fraction, y.fraction).mean(),
        bilerp(c - h(0, -1), d - h(1, -1), h(0, 2) - a, h(1, 2) - b, x.fraction, y.fraction)
            .mean()};
}

Vec2 Bitmap::gradient(Vec2 uv) const {
    if (!bilinear) return {};
    const Cell x = cellAt(uv.x, width, 0.5, clampU), y = cellAt(1 - uv.y, height, 0.5, clampV);
    const auto h = [&](int dx, int dy) { return fetch(*this, x.index + dx, y.index + dy).mean(); };
    const double a = h(0, 0), b = h(1, 0), c = h(0, 1), d = h(1, 1);
    return {std::lerp(b - a, d - c, y.fraction) * width,
            std::lerp(c - a, d - b, x.fraction) * height};
}

Texture Texture::constant(Rgb color) {
    Texture texture;
    texture.color_ = texture.mean_ = color;
    return texture;
}

Texture Texture::checker(Rgb on, Rgb off, Vec2 cells) {
    Texture texture;
    texture.kind_ = Kind::Checker;
    texture.color_ = on;
    texture.off_ = off;
    texture.mean_ = (on + off) * 0.5;
    texture.cells_ = cells;
    return texture;
}

Texture Texture::bitmap(Bitmap image, Rgb scale) {
    Texture texture;
    texture.kind_ = Kind::Bitmap;
    texture.color_ = scale;
    texture.mean_ = meanOf(image) * scale;
    texture.image_ = std::make_shared<const Bitmap>(std::move(image));
    return texture;
}

Texture Texture::derived(Operation operation, std::span<const Texture* const> operands) {
    constexpr std::array<size_t, 5> kOperands{0, 1, 1, 2, 2};
    constexpr int kMostTextures = 64; // Bounds the depth of the recursion.
    require(operands.size() == kOperands.at(static_cast<size_t>(operation)),
            "an operation on textures has the wrong number of operands");
    Texture texture;
    texture.kind_ = Kind::Derived;
    texture.operation_ = operation;
    texture.needsPoint_ = true;
    texture.color_ = Rgb(1);
    std::ranges::copy(operands, texture.operands_.begin());
    for (const Texture* operand : operands) {
        texture.size_ += operand->size_;
        texture.meshColors_ = texture.meshColors_ || operand->meshColors_;
    }
    require(texture.size_ <= kMostTextures, "a texture is made of more than 64 others");

    // The means of the operands do not tell whether a complement or a cutoff is black all over.
    constexpr float kLeastMean = 1e-3F;
    if (operation == Operation::OnSecondUvs) {
        texture.mean_ = operands[0]->mean_;
    } else if (operation == Operation::Product) {
        texture.mean_ = bounded(operands[0]->mean_ * operands[1]->mean_);
    } else if (operation == Operation::Complement) {
        texture.mean_ =
            operands[0]->mean_.map([&](float x) { return std::max(1 - x, kLeastMean); });
    } else {
        texture.mean_ = Rgb(0.5);
    }
    return texture;
}

Texture Texture::variant(Rgb scale, const std::optional<UvTransform>& transform) const {
    Texture texture = *this;
    for (Rgb* color : {&texture.color_, &texture.off_, &texture.mean_}) *color *= scale;
    texture.transform_ = transform ? std::make_shared<const UvTransform>(*transform) : nullptr;
    return texture;
}

Texture Texture::timesMeshColors() const {
    // A constant becomes a checker of one colour, as a constant is never looked up.
    Texture texture = isConstant() ? checker(color_, color_, {}) : *this;
    texture.timesMeshColors_ = texture.meshColors_ = texture.needsPoint_ = true;
    texture.mean_ *= 0.5;
    return texture;
}

Vec2 Texture::place(Vec2 uv) const {
    if (!transform_) return uv;
    const UvTransform& m = *transform_;
    return {m[0] * uv.x + m[1] * uv.y + m[2], m[3] * uv.x + m[4] * uv.y + m[5]};
}

/// Converts (d/du, -d/dv) from the texture's coordinates to the surface's, by the chain rule.
Vec2 Texture::slopesOnSurface(Vec2 slopes) const {
    const Vec2 d{slopes.x * color_.mean(), slopes.y * color_.mean()};
    if (!transform_) return d;
    const UvTransform& m = *transform_;
    return {m[0] * d.x - m[3] * d.y, m[4] * d.y - m[1] * d.x};
}

[[gnu::noinline, gnu::flatten]] Rgb Texture::varying(Vec2 uv) const {
    uv = place(uv);
    if (kind_ == Kind::Bitmap) return image_->at(uv) * color_;
    if (kind_ == Kind::Derived) return computed(TexturePoint(uv));
    const double half = (std::floor(uv.x * cells_.x) + std::floor(uv.y * cells_.y)) / 2;
    return half != std::floor(half) ? color_ : off_;
}

[[gnu::noinline]] Rgb Texture::at(const TexturePoint& point) const {
    const Rgb own = kind_ == Kind::Derived ? computed(point) : at(point.uv());
    return timesMeshColors_ ? own * point.meshColor() : own;
}

[[gnu::noinline]] Rgb Texture::computed(const TexturePoint& point) const {
    if (operation_ == Operation::MeshAlpha) return color_ * point.meshAlpha();
    if (operation_ == Operation::OnSecondUvs) return color_ * operands_[0]->at(point.secondUv());
    const Rgb a = operands_[0]->at(point);
    if (operation_ == Operation::Complement) {
        return color_ * a.map([](float x) { return std::max(1 - x, 0.0F); });
    }
    const Rgb b = operands_[1]->at(point);
    if (operation_ == Operation::Product) return color_ * bounded(a * b);
    return color_ * (a - b).map([](float x) { return x >= 0 ? 1.0F : 0.0F; });
}

[[gnu::noinline, gnu::flatten]] void Texture::prefetch(Vec2 uv) const {
    image_->prefetch(place(uv));
}

Vec2 Texture::differences(Vec2 uv) const {
    return image_ ? slopesOnSurface(image_->differences(place(uv))) : Vec2{};
}

Vec2 Texture::gradient(Vec2 uv) const {
    return image_ ? slopesOnSurface(image_->gradient(place(uv))) : Vec2{};
}

} // namespace rjmlt
