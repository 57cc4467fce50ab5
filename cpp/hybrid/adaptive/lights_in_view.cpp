#include "hybrid/adaptive/lights_in_view.h"

#include <bit>

#include "hybrid/adaptive/allocation.h"
#include "hybrid/adaptive/box_blur.h"

namespace rjmlt {
namespace {

constexpr size_t kLengthClasses = 10;

/// Cells are classed by the mean length of their specular walks, in half octaves.
size_t lengthClass(const CellLightsInView& cell) {
    const double length = std::fmin(cell.meanSegments(), 1e3);
    const auto squared = static_cast<unsigned>(std::numbers::sqrt2 * length * length);
    return std::min<size_t>(std::bit_width(squared / 2), kLengthClasses - 1);
}

} // namespace

std::vector<double> variancesInView(const PixelGrid& grid, std::span<const CellLightsInView> cells,
                                    std::span<const double> brightness) {
    std::vector<double> means(cells.size()), squares(cells.size());
    for (size_t i = 0; i < cells.size(); ++i) {
        means[i] = cells[i].mean();
        squares[i] = cells[i].light.squares / std::max(cells[i].samples, 1.0);
    }
    means = boxBlur(grid, std::move(means), 1);
    squares = boxBlur(grid, std::move(squares), 1);
    std::vector<double> variances(cells.size());
    std::array<double, kLengthClasses> classSums{}, classSizes{};
    for (size_t i = 0; i < cells.size(); ++i) {
        // A cell may hold a sliver of a light that its samples have missed. So the variance over it
        // and its neighbours counts as one more sample.
        const CellLightsInView& cell = cells[i];
        const double around = squares[i] - square(means[i]);
        variances[i] = std::max(cell.deviations() + around, 0.0) /
                       (std::max(cell.samples, 1.0) * square(brightness[i]));
        classSums[lengthClass(cell)] += variances[i];
        classSizes[lengthClass(cell)] += 1;
    }
    // After many bounces, a walk finds a light rarely and by chance. Its length then predicts the
    // variance better than the few hits of one cell do. The variance of all walks of that length is
    // a prior worth one sample for each bounce.
    const std::vector<double> pooled = boxBlur(grid, variances, tuning::kPoolingRadius);
    for (size_t i = 0; i < cells.size(); ++i) {
        variances[i] = (2 * variances[i] + pooled[i]) / 3;
        const double prior = cells[i].meanSegments() - 1;
        if (!(prior > 0)) continue;
        const size_t kind = lengthClass(cells[i]);
        variances[i] += (classSums[kind] / classSizes[kind] - variances[i]) * prior /
                        (prior + cells[i].samples);
    }
    return variances;
}

void SpecularWalks::advance(const Allocation& allocation, std::span<const CellLightsInView> cells,
                            std::span<const double> variances, double price) {
    const auto spp = static_cast<double>(allocation.spp());
    for (size_t cell = 0; cell < cells.size(); ++cell) {
        before_[cell] += std::exchange(counts_[cell], 0);
        // The rate that minimises variance times cost, as for path-traced samples.
        const double squaredRate = variances[cell] / (cells[cell].cost() * price);
        const auto traced = static_cast<double>(allocation.count(cell));
        if (!(squaredRate * square(spp) >= square(2 * traced))) continue;
        const double due = std::min((std::sqrt(squaredRate) * spp - traced) * std::numbers::sqrt2,
                                    tuning::kMostPixelRate * spp);
        const uint64_t count = std::bit_floor(static_cast<uint64_t>(due));
        counts_[cell] = static_cast<uint32_t>(count);
        // A run of samples is stratified if it starts at a multiple of its length.
        before_[cell] = (before_[cell] + count - 1) / count * count;
    }
}

void SpecularWalks::transfer(Archive& archive, uint64_t spp) {
    for (uint64_t& index : before_) archive.integer(index);
    for (uint32_t& count : counts_) {
        archive.integer(count,
                        std::max<uint64_t>(static_cast<uint64_t>(tuning::kMostPixelRate) * spp, 1));
    }
}

} // namespace rjmlt
