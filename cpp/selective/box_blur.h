// Pools the noisy estimates of neighbouring cells.
#pragma once

#include <utility>
#include <vector>

#include "film/pixel_grid.h"

namespace rjmlt {

/// The mean over a square of 2 `radius` + 1 cells around each cell, as far as it lies in the grid.
inline std::vector<double> boxBlur(const PixelGrid& grid, std::vector<double> values, int radius) {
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

} // namespace rjmlt
