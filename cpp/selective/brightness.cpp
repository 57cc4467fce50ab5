#include "selective/brightness.h"

#include <algorithm>

namespace rjmlt {
namespace {

/// At this effective sample size, a cell's own mean counts as much as that of its surroundings.
constexpr double kTrustedSamples = 32;

/// One level of a pyramid of cells.
struct Grid {
    int columns, rows;
    std::vector<Moments> cells;
    std::vector<double> samples;

    [[nodiscard]] size_t index(int x, int y) const {
        return static_cast<size_t>(std::clamp(y, 0, rows - 1) * columns +
                                   std::clamp(x, 0, columns - 1));
    }

    [[nodiscard]] Grid halved() const {
        Grid half{(columns + 1) / 2, (rows + 1) / 2, {}, {}};
        half.cells.resize(half.index(columns, rows) + 1);
        half.samples.resize(half.cells.size());
        for (int y = 0; y < rows; ++y) {
            for (int x = 0; x < columns; ++x) {
                half.cells[half.index(x / 2, y / 2)] += cells[index(x, y)];
                half.samples[half.index(x / 2, y / 2)] += samples[index(x, y)];
            }
        }
        return half;
    }

    /// Each cell's mean, blended with the coarser levels' where it has too few samples.
    // NOLINTNEXTLINE(misc-no-recursion): as deep as the logarithm of the grid's side.
    [[nodiscard]] std::vector<double> means() const {
        if (cells.size() == 1) return {cells[0].sum / samples[0]};
        const Grid half = halved();
        const std::vector<double> coarse = half.means();
        std::vector<double> fine(cells.size());
        for (int y = 0; y < rows; ++y) {
            for (int x = 0; x < columns; ++x) {
                const auto at = [&](int dx, int dy) {
                    return coarse[half.index(x / 2 + dx * (x % 2 * 2 - 1),
                                             y / 2 + dy * (y % 2 * 2 - 1))];
                };
                const double around = (9 * at(0, 0) + 3 * (at(1, 0) + at(0, 1)) + at(1, 1)) / 16;
                const auto [sum, squares] = cells[index(x, y)];
                const double effective = squares > 0 ? sum * sum / squares : 0;
                const double trust = effective / (effective + kTrustedSamples);
                fine[index(x, y)] = around + trust * (sum / samples[index(x, y)] - around);
            }
        }
        return fine;
    }
};

} // namespace

BrightnessEstimate::BrightnessEstimate(const PixelGrid& grid)
    : grid_(grid), scale_{grid.raster().window().size.x / grid.side(),
                          grid.raster().window().size.y / grid.side()},
      offset_(kBorder - 0.5 - grid.raster().apron() / 2.0 / grid_.side()),
      levels_(stride() * (static_cast<size_t>(grid_.rows()) + size_t{2} * kBorder), 1) {}

BrightnessEstimate::BrightnessEstimate(const PixelGrid& cellGrid, std::span<const Moments> cells,
                                       double spp, bool local)
    : BrightnessEstimate(cellGrid) {
    Grid grid{grid_.columns(), grid_.rows(), {cells.begin(), cells.end()}, {}};
    double sum = 0;
    for (size_t cell = 0; cell < cells.size(); ++cell) {
        grid.samples.push_back(spp * grid_.bounds(cell).pixels());
        sum += cells[cell].sum;
    }
    const double mean = sum / (spp * static_cast<double>(grid_.raster().pixels()));
    if (!(mean > 0 && mean < Archive::kMostWeight)) return;
    mean_ = floor_ = mean;
    if (!local) {
        std::ranges::fill(levels_, mean);
        return;
    }

    const std::vector<double> means = grid.means();
    std::vector<double> sorted = means;
    const auto median = sorted.begin() + std::ssize(sorted) / 2;
    std::ranges::nth_element(sorted, median);
    // A region that is much darker than the median is too dark for relative error to matter. The
    // second term is for an image that is mostly black.
    floor_ = std::max(*median, 1e-3 * mean);
    levels_.clear();
    for (int y = -kBorder; y < grid.rows + kBorder; ++y) {
        for (int x = -kBorder; x < grid.columns + kBorder; ++x) {
            levels_.push_back(std::sqrt(square(means[grid.index(x, y)]) + square(floor_)));
        }
    }
}

void BrightnessEstimate::transfer(Archive& archive) {
    archive.weight(mean_);
    archive.weight(floor_);
    for (double& level : levels_) {
        archive.weight(level);
        require(level > 0, "a brightness is zero");
    }
}

} // namespace rjmlt
