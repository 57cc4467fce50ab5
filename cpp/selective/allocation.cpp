#include "selective/allocation.h"

#include "math/knob.h"

namespace rjmlt {
namespace {

constexpr size_t kMostCells = 1U << 18U;

/// The mean over a square of 2 `radius` + 1 cells around each cell, as far as it lies in the grid.
std::vector<double> boxBlur(const PixelGrid& grid, std::vector<double> values, int radius) {
    std::vector<double> sums;
    const auto blurLine = [&](size_t first, size_t stride, int count) {
        sums.assign(1, 0);
        for (size_t i = 0; std::cmp_less(i, count); ++i) {
            sums.push_back(sums.back() + values[first + i * stride]);
        }
        for (int i = 0; i < count; ++i) {
            const auto low = static_cast<size_t>(std::max(i - radius, 0));
            const auto high = static_cast<size_t>(std::min(i + radius + 1, count));
            values[first + static_cast<size_t>(i) * stride] =
                (sums[high] - sums[low]) / static_cast<double>(high - low);
        }
    };
    for (int row = 0; row < grid.rows(); ++row) blurLine(grid.index(0, row), 1, grid.columns());
    for (int column = 0; column < grid.columns(); ++column) {
        blurLine(grid.index(column, 0), grid.index(0, 1), grid.rows());
    }
    return values;
}

} // namespace

PixelGrid Allocation::gridFor(const Raster& raster) {
    unsigned shift = 0;
    while (shift < 4 && PixelGrid(raster, shift).size() > kMostCells) ++shift;
    return {raster, shift};
}

Allocation::Allocation(const Raster& raster)
    : grid_(gridFor(raster)), before_(grid_.size()), counts_(grid_.size()) {}

void Allocation::advance(uint64_t spp, std::span<const double> variances,
                         std::span<const double> costs) {
    for (size_t cell = 0; cell < counts_.size(); ++cell) {
        before_[cell] += std::exchange(counts_[cell], static_cast<uint32_t>(spp));
    }
    spp_ = spp;
    const auto mean = static_cast<double>(spp);
    inverseSpp_ = 1 / mean;
    if (variances.empty() || spp == 1) return;

    std::vector<double> shares(counts_.size());
    double total = 0;
    for (size_t cell = 0; cell < shares.size(); ++cell) {
        total += shares[cell] = std::sqrt(variances[cell] / costs[cell]);
    }
    if (!(total > 0 && std::isfinite(total))) return;
    const double wanted = mean * static_cast<double>(shares.size());
    double scale = wanted / total;
    const double least = std::max(1.0, mean * knob("LEAST", 1.0 / 8));
    const auto due = [&](double share) {
        return std::min(std::max(share * scale, least), kLargestRate * mean);
    };
    // The limits change the sum, so the scale is found by iteration.
    for (int i = 0; i < 6; ++i) {
        total = 0;
        for (const double share : shares) total += due(share);
        scale *= wanted / total;
    }
    double carried = 0.5; // Error diffusion, which keeps the sum as the counts are rounded.
    for (size_t cell = 0; cell < shares.size(); ++cell) {
        carried += due(shares[cell]);
        counts_[cell] = static_cast<uint32_t>(carried);
        carried -= counts_[cell];
    }
}

double Allocation::density(Vec2 film) const {
    double sum = 0;
    grid_.raster().forEachPixel(
        film, [&](int x, int y, double weight) { sum += weight * rate(grid_.cellOfPixel(x, y)); });
    return sum;
}

void Allocation::transfer(Archive& archive, uint64_t mostSpp) {
    archive.integer(spp_, mostSpp);
    inverseSpp_ = spp_ > 0 ? 1 / static_cast<double>(spp_) : 0;
    for (uint64_t& count : before_) archive.integer(count);
    for (uint32_t& count : counts_) {
        archive.integer(count, kLargestRate * spp_);
        require(count > 0 || spp_ == 0, "a pixel has no samples");
    }
}

std::vector<double> relativeVariances(const Allocation& allocation,
                                      std::span<const CellSamples> samples,
                                      const BrightnessEstimate& brightness, bool local) {
    const PixelGrid& grid = allocation.grid();
    std::vector<double> own(samples.size()), counts(samples.size());
    const double prior = knob("PRIOR", 0.25), pool = knob("POOL", 64),
                 wideShare = knob("WIDE", 0.15);
    for (size_t cell = 0; cell < samples.size(); ++cell) {
        const PixelGrid::Bounds bounds = grid.bounds(cell);
        const double count = counts[cell] =
            static_cast<double>(allocation.before(cell) + allocation.count(cell)) * bounds.pixels();
        const auto [sum, squares] = samples[cell].light;
        const double mean = sum / count;
        // One imagined sample with a large deviation keeps a few equal samples from settling it.
        const double variance =
            (std::max(squares - sum * mean, 0.0) + prior * square(mean)) / count;
        const double level =
            brightness.ofCell(cell) + (local ? samples[cell].visibleLights / count : 0);
        // A cell that is brighter than the smooth estimate says is taken at its word.
        own[cell] = variance / square(local ? std::max(level, mean) : level);
    }
    // Rare bright samples make a cell's own estimate unreliable, so its neighbours' are blended in.
    const std::vector<double> near = boxBlur(grid, own, 1), wide = boxBlur(grid, own, 4);
    for (size_t cell = 0; cell < own.size(); ++cell) {
        const double trust = counts[cell] / (counts[cell] + pool);
        own[cell] = std::lerp(std::lerp(near[cell], own[cell], trust), wide[cell], wideShare);
    }
    return own;
}

} // namespace rjmlt
