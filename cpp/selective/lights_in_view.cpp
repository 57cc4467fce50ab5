#include "selective/lights_in_view.h"

#include <bit>

#include "selective/allocation.h"
#include "selective/box_blur.h"

namespace rjmlt {
namespace {

/// Each cell's variance per sample, relative to its squared level.
std::vector<double> variancesInView(const PixelGrid& grid, std::span<const CellLightsInView> cells,
                                    std::span<const double> levels) {
    std::vector<double> means, squares;
    for (const CellLightsInView& cell : cells) {
        means.push_back(cell.mean());
        squares.push_back(cell.samples > 0 ? cell.light.squares / cell.samples : 0);
    }
    means = boxBlur(grid, std::move(means), 1);
    squares = boxBlur(grid, std::move(squares), 1);
    std::vector<double> variances;
    for (size_t i = 0; i < cells.size(); ++i) {
        // A cell may hold a sliver of a light that its samples have missed. So the variance over it
        // and its neighbours counts as one more sample.
        const CellLightsInView& cell = cells[i];
        const double own = cell.light.squares - cell.light.sum * cell.mean();
        const double around = squares[i] - square(means[i]);
        variances.push_back(std::max(own + around, 0.0) /
                            (std::max(cell.samples, 1.0) * square(levels[i])));
    }
    return variances;
}

} // namespace

void SpecularWalks::advance(const Allocation& allocation, std::span<const CellLightsInView> cells,
                            std::span<const double> levels, double price) {
    const PixelGrid& grid = allocation.grid();
    const std::vector<double> variances = variancesInView(grid, cells, levels);
    const std::vector<double> pooled = boxBlur(grid, variances, 3);
    const auto spp = static_cast<double>(allocation.spp());
    for (size_t cell = 0; cell < cells.size(); ++cell) {
        const double cost = 1 + (cells[cell].rays + 1) / (cells[cell].walks + 1);
        // The rate that minimises variance times cost, as for path-traced samples.
        const double rate = std::sqrt((variances[cell] + pooled[cell] / 2) / (cost * price));
        const auto due = static_cast<uint64_t>(std::fmin(rate, kLargestRate) * spp);
        const uint64_t count =
            rate > 0 && due >= 2 * allocation.count(cell) ? std::bit_floor(due) : 0;
        before_[cell] += std::exchange(counts_[cell], static_cast<uint32_t>(count));
        // A run of samples is stratified if it starts at a multiple of its length.
        if (count > 0) before_[cell] = (before_[cell] + count - 1) / count * count;
    }
}

void SpecularWalks::transfer(Archive& archive, uint64_t spp) {
    for (uint64_t& index : before_) archive.integer(index);
    for (uint32_t& count : counts_) {
        archive.integer(count, std::max<uint64_t>(kLargestRate * spp, 1));
    }
}

} // namespace rjmlt
