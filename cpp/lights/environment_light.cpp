#include "lights/environment_light.h"

#include <utility>
#include <vector>

#include "sampling/octahedral.h"

namespace rjmlt {
namespace {

/// `Place::sine` of the equal-area map, 4 pi / (2 pi^2). It is also the mean of sin(theta).
constexpr double kOctahedralSine = 2 * kInvPi;

/// The solid angle per unit of a map's area, over 2 pi^2, in the middle of a row.
double rowSine(int row, int height, bool octahedral) {
    return octahedral ? kOctahedralSine : std::sin(kPi * (row + 0.5) / height);
}

/// The mean brightness over a cell of a map with a uv transform, by the trapezoid rule, without the
/// texture's scale.
double sampledCell(const Texture& texture, int x, int y, int width, int height) {
    // The nine samples could miss a bright texel, so every cell gets a small positive weight.
    double sum = 1e-3 * texture.mean().mean();
    for (const double dy : {0.0, 0.5, 1.0}) {
        for (const double dx : {0.0, 0.5, 1.0}) {
            const double weight = (dx == 0.5 ? 0.5 : 0.25) * (dy == 0.5 ? 0.5 : 0.25);
            sum += weight * texture.at({(x + dx) / width, 1 - (y + dy) / height}).mean();
        }
    }
    return sum > 0 ? sum / texture.scale().max() : 0;
}

/// The sampling distribution of a map: brightness times solid angle for each cell, bottom row
/// first. It is positive wherever the map is.
Tabulated tabulate(const Texture& texture, bool octahedral) {
    const Bitmap* image = texture.image();
    constexpr int kPlainSize = 64;
    const int width = image != nullptr ? image->width : kPlainSize;
    const int height = image != nullptr ? image->height : kPlainSize;
    const auto brightness = [&](int x, int y) {
        if (image == nullptr) return 1.0;
        if (texture.transformed()) return sampledCell(texture, x, y, width, height);
        if (!image->bilinear) return image->texel(x, y).mean();
        // The integral of the bilinear interpolant over the texel.
        const auto row = [&](int r) {
            return (image->texel(x - 1, r) + image->texel(x, r) * 6 + image->texel(x + 1, r))
                .mean();
        };
        return (row(y - 1) + 6 * row(y) + row(y + 1)) / 64;
    };
    const double scale = image != nullptr ? texture.scale().max() : texture.mean().mean();
    std::vector<double> weights;
    weights.reserve(static_cast<size_t>(width) * static_cast<size_t>(height));
    for (int y = height - 1; y >= 0; --y) {
        const double sine = rowSine(y, height, octahedral);
        for (int x = 0; x < width; ++x) weights.push_back(brightness(x, y) * sine * scale);
    }
    return {weights, static_cast<size_t>(width)};
}

/// Merges squares of a table's cells, as long as that raises the second moment of an estimate of
/// its sum by under 5 %. A small table stays in the cache.
Tabulated coarsened(std::vector<double> weights, size_t width) {
    constexpr size_t kSmallEnough = 1U << 13U;
    std::vector<double> squares(weights.size());
    std::ranges::transform(weights, squares.begin(), [](double weight) { return square(weight); });
    // A cell holds the means of the weights and of their squares.
    const auto halved = [&](const std::vector<double>& cells) {
        std::vector<double> half(cells.size() / 4);
        for (size_t i = 0; i < cells.size(); ++i) {
            half[i / width / 2 * (width / 2) + i % width / 2] += cells[i] / 4;
        }
        return half;
    };
    while (weights.size() > kSmallEnough && width % 2 == 0 && weights.size() / width % 2 == 0) {
        std::vector<double> halfWeights = halved(weights), halfSquares = halved(squares);
        double sum = 0, moment = 0;
        for (size_t i = 0; i < halfWeights.size(); ++i) {
            sum += halfWeights[i];
            moment += halfWeights[i] > 0 ? halfSquares[i] / halfWeights[i] : 0;
        }
        if (!(moment < 1.05 * sum)) break;
        weights = std::move(halfWeights);
        squares = std::move(halfSquares);
        width /= 2;
    }
    return {weights, width};
}

/// The table with MIS compensation (Karlik et al. 2019), for use beside BSDF sampling, which finds
/// a map's dim parts well. The density is in proportion to max(L - mean L, L / 8).
Tabulated compensate(const Tabulated& table, bool octahedral) {
    constexpr double kDefensiveShare = 0.125;
    const Vec2 size = table.size();
    const auto width = static_cast<int>(size.x), height = static_cast<int>(size.y);
    std::vector<double> weights;
    weights.reserve(static_cast<size_t>(size.x * size.y));
    for (int y = 0; y < height; ++y) {
        // The table's density in this row if the map had its mean radiance all over.
        const double uniform = rowSine(y, height, octahedral) / kOctahedralSine;
        for (int x = 0; x < width; ++x) {
            const double density = table.pdf({(x + 0.5) / width, (y + 0.5) / height});
            weights.push_back(std::max(density - uniform, kDefensiveShare * density));
        }
    }
    return coarsened(std::move(weights), static_cast<size_t>(width));
}

} // namespace

EnvironmentLight::EnvironmentLight(LightParameters& p)
    : texture_(p.texture("radiance")), frame_(p.axes("axes")), octahedral_(p.flag("octahedral")),
      table_(tabulate(*texture_, octahedral_)), compensated_(compensate(table_, octahedral_)) {}

EnvironmentLight::Place EnvironmentLight::placeAt(Vec2 uv, Point& point) const {
    const Vec2 around = unitCircle(uv.x), polar = unitCircle(uv.y / 2);
    const Vec3 w{-around.x * polar.y, -polar.x, -around.y * polar.y};
    point.place(Point::Kind::Distant, frame_.toWorld(octahedral_ ? fromOctahedral(uv) : w),
                nullptr);
    return {uv, octahedral_ ? kOctahedralSine : polar.y};
}

EnvironmentLight::Place EnvironmentLight::placeOf(const Point& point) const {
    const Vec3 w = frame_.toLocal(point.p);
    if (octahedral_) return {toOctahedral(w), kOctahedralSine};
    const double sine = std::sqrt(w.x * w.x + w.z * w.z);
    return {{turnsOf(-w.x, -w.z), unitInterval(angleOf(-w.y, sine) * kInvPi)}, sine};
}

} // namespace rjmlt
