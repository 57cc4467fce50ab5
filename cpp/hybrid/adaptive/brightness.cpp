#include "hybrid/adaptive/brightness.h"

#include <algorithm>
#include <limits>

#include "math/random.h"

namespace rjmlt {
namespace {

/// The median is taken of about this many cells.
constexpr size_t kCellsForMedian = 2048;

/// One level of a pyramid of cells. A cell has its column's width times its row's height in
/// samples.
struct Level {
    std::span<const Moments> cells;
    std::vector<double> widths, heights;

    /// Each cell's mean, blended with the coarser levels' where it has too few samples.
    // NOLINTNEXTLINE(misc-no-recursion): as deep as the logarithm of the grid's side.
    [[nodiscard]] std::vector<double> means() const {
        if (cells.size() == 1) return {cells[0].sum / (widths[0] * heights[0])};
        const size_t columns = widths.size(), rows = heights.size();
        Level half{{}, inPairs(widths), inPairs(heights)};
        const size_t halfColumns = half.widths.size(), halfRows = half.heights.size();
        std::vector<Moments> sums(halfColumns * halfRows);
        for (size_t y = 0; y < rows; ++y) {
            for (size_t x = 0; x < columns; ++x) {
                sums[y / 2 * halfColumns + x / 2] += cells[y * columns + x];
            }
        }
        half.cells = sums;
        const std::vector<double> coarse = half.means();

        std::vector<double> fine(cells.size()), line(halfColumns);
        for (size_t y = 0; y < rows; ++y) {
            // Bilinear interpolation of the coarser level, first between its rows.
            const double* own = &coarse[y / 2 * halfColumns];
            const double* next = &coarse[secondNearest(y, halfRows) * halfColumns];
            for (size_t x = 0; x < halfColumns; ++x) line[x] = (3 * own[x] + next[x]) / 16;
            for (size_t x = 0; x < columns; ++x) {
                const double around = 3 * line[x / 2] + line[secondNearest(x, halfColumns)];
                const auto [sum, squares] = cells[y * columns + x];
                // The effective sample size is sum^2 / squares.
                const double trust =
                    sum * sum / (sum * sum + tuning::kTrustedSamples * squares + kTiny);
                fine[y * columns + x] = around + trust * (sum / (widths[x] * heights[y]) - around);
            }
        }
        return fine;
    }

private:
    static constexpr double kTiny = std::numeric_limits<double>::min();

    static std::vector<double> inPairs(std::span<const double> sizes) {
        std::vector<double> sums((sizes.size() + 1) / 2);
        for (size_t i = 0; i < sizes.size(); ++i) sums[i / 2] += sizes[i];
        return sums;
    }
    /// Of the coarser level's `count` columns or rows. The nearest is `i` / 2.
    static size_t secondNearest(size_t i, size_t count) {
        return std::min(std::max<size_t>(i / 2 + i % 2 * 2, 1) - 1, count - 1);
    }
};

double median(std::span<const double> values) {
    std::vector<double> some;
    if (values.size() <= kCellsForMedian) {
        some.assign(values.begin(), values.end());
    } else {
        // Steps of the golden ratio, as a fixed stride could stay in a few columns.
        for (uint64_t i = 0; i < kCellsForMedian; ++i) {
            some.push_back(values[((i * kGoldenGamma) >> 32U) * values.size() >> 32U]);
        }
    }
    const auto middle = some.begin() + std::ssize(some) / 2;
    std::ranges::nth_element(some, middle);
    return *middle;
}

} // namespace

BrightnessEstimate::BrightnessEstimate(const PixelGrid& grid)
    : grid_(grid), scale_{grid.raster().window().size.x / grid.side(),
                          grid.raster().window().size.y / grid.side()},
      offset_(kBorder - 0.5 - grid.raster().apron() / 2.0 / grid_.side()),
      levels_(stride() * (static_cast<size_t>(grid_.rows()) + size_t{2} * kBorder), 1) {}

BrightnessEstimate::BrightnessEstimate(const PixelGrid& cellGrid, std::span<const Moments> cells,
                                       double spp, bool local)
    : BrightnessEstimate(cellGrid) {
    double sum = 0;
    for (const Moments& cell : cells) sum += cell.sum;
    const double mean = sum / (spp * static_cast<double>(grid_.raster().pixels()));
    if (!(mean > 0 && mean < Archive::kMostWeight)) return;
    mean_ = floor_ = mean;
    if (!local) {
        std::ranges::fill(levels_, mean);
        return;
    }

    Level finest{cells, {}, {}};
    for (int column = 0; column < grid_.columns(); ++column) {
        const PixelGrid::Bounds cell = grid_.bounds(grid_.index(column, 0));
        finest.widths.push_back(spp * (cell.right - cell.left));
    }
    for (int row = 0; row < grid_.rows(); ++row) {
        const PixelGrid::Bounds cell = grid_.bounds(grid_.index(0, row));
        finest.heights.push_back(cell.bottom - cell.top);
    }
    const std::vector<double> means = finest.means();
    // A region that is much darker than the median is too dark for relative error to matter. The
    // second term is for an image that is mostly black.
    floor_ = std::max(median(means), tuning::kDarkest * mean);
    const double squaredFloor = square(floor_);
    double* level = levels_.data();
    for (int y = -kBorder; y < grid_.rows() + kBorder; ++y) {
        const double* row = &means[grid_.index(0, std::clamp(y, 0, grid_.rows() - 1))];
        for (int x = -kBorder; x < grid_.columns() + kBorder; ++x) {
            *level++ = std::sqrt(square(row[std::clamp(x, 0, grid_.columns() - 1)]) + squaredFloor);
        }
    }
}

std::vector<double> BrightnessEstimate::byCell() const {
    std::vector<double> levels;
    levels.reserve(grid_.size());
    for (size_t row = kBorder; levels.size() < grid_.size(); ++row) {
        const double* first = &levels_[row * stride() + kBorder];
        levels.insert(levels.end(), first, first + grid_.columns());
    }
    return levels;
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
