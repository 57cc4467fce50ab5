// Pools the noisy estimates of neighbouring cells.
#pragma once

#include <numeric>
#include <utility>
#include <vector>

#include "film/pixel_grid.h"

namespace rjmlt {

/// The mean over a square of 2 `radius` + 1 cells around each cell, as far as it lies in the grid.
inline std::vector<double> boxBlur(const PixelGrid& grid, std::vector<double> values, int radius) {
    const auto columns = static_cast<size_t>(grid.columns()),
               rows = static_cast<size_t>(grid.rows());
    const auto range = [reach = static_cast<size_t>(radius)](size_t i, size_t count) {
        return std::pair{i - std::min(i, reach), std::min(i + reach + 1, count)};
    };
    std::vector<double> inverseWidths(columns), line(columns + 1);
    for (size_t x = 0; x < columns; ++x) {
        const auto [low, high] = range(x, columns);
        inverseWidths[x] = 1 / static_cast<double>(high - low);
    }
    // Row y of this is the sum of the first y rows, each blurred along its length.
    std::vector<double> above((rows + 1) * columns);
    for (size_t y = 0; y < rows; ++y) {
        const size_t first = y * columns;
        std::partial_sum(&values[first], &values[first] + columns, &line[1]);
        for (size_t x = 0; x < columns; ++x) {
            const auto [low, high] = range(x, columns);
            above[first + columns + x] =
                above[first + x] + (line[high] - line[low]) * inverseWidths[x];
        }
    }
    for (size_t y = 0; y < rows; ++y) {
        const auto [low, high] = range(y, rows);
        const double inverseHeight = 1 / static_cast<double>(high - low);
        for (size_t x = 0; x < columns; ++x) {
            values[y * columns + x] =
                (above[high * columns + x] - above[low * columns + x]) * inverseHeight;
        }
    }
    return values;
}

} // namespace rjmlt
