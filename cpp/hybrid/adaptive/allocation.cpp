#include "hybrid/adaptive/allocation.h"

#include <bit>

#include "hybrid/adaptive/box_blur.h"

namespace rjmlt {
namespace {

constexpr size_t kMostCells = 1U << 18U;

} // namespace

PixelGrid Allocation::gridFor(const Raster& raster) {
    unsigned shift = 0;
    while (shift < 4 && PixelGrid(raster, shift).size() > kMostCells) ++shift;
    return {raster, shift};
}

Allocation::Allocation(const Raster& raster)
    : grid_(gridFor(raster)), before_(grid_.size()), counts_(grid_.size()) {}

void Allocation::advance(uint64_t spp, std::span<const double> shares) {
    for (size_t cell = 0; cell < counts_.size(); ++cell) {
        before_[cell] += std::exchange(counts_[cell], static_cast<uint32_t>(spp));
    }
    spp_ = spp;
    const auto mean = static_cast<double>(spp);
    inverseSpp_ = 1 / mean;
    if (shares.empty() || spp == 1) return;
    const double total = std::accumulate(shares.begin(), shares.end(), 0.0);
    if (!(total > 0 && std::isfinite(total))) return;

    // A count is the mean times a power of two, so that most pixels keep their rate from round to
    // round. Samples of equal weight in aligned runs stay stratified.
    const uint64_t least =
        std::max<uint64_t>(static_cast<uint64_t>(tuning::kLeastPixelRate * mean), 1);
    const auto countFor = [&](double due) {
        const auto rounded = static_cast<uint64_t>(
            std::min(due * std::numbers::sqrt2, tuning::kMostPixelRate * mean));
        return std::max(std::bit_floor(rounded), least);
    };
    // The rounding and the limits change the sum, so the scale is found by iteration.
    const double wanted = mean * static_cast<double>(shares.size());
    double scale = wanted / total;
    for (int i = 0; i < 8; ++i) {
        uint64_t sum = 0;
        for (size_t cell = 0; cell < shares.size(); ++cell) {
            sum += counts_[cell] = static_cast<uint32_t>(countFor(shares[cell] * scale));
        }
        const double error = wanted / static_cast<double>(sum);
        if (std::abs(error - 1) < 0.01) break;
        scale *= error;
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
        archive.integer(count, static_cast<uint64_t>(tuning::kMostPixelRate) * spp_);
        require(count > 0 || spp_ == 0, "a pixel has no samples");
    }
}

std::vector<double> relativeVariances(const Allocation& allocation,
                                      std::span<const Moments> samples,
                                      std::span<const double> brightness) {
    std::vector<double> variances(samples.size());
    allocation.grid().forEachCell([&](size_t cell, int pixels) {
        const double count =
            static_cast<double>(allocation.before(cell) + allocation.count(cell)) * pixels;
        const auto [sum, squares] = samples[cell];
        // A single sample has no variance of its own, so it is given a typical one.
        variances[cell] = count > 1 ? std::max(count * squares - square(sum), 0.0) /
                                          (count * (count - 1) * square(brightness[cell]))
                                    : square(sum / brightness[cell]) / 4;
    });
    return variances;
}

std::vector<double> pooledVariances(const PixelGrid& grid, const std::vector<double>& measured,
                                    double spp) {
    const auto cells = static_cast<double>(measured.size());
    const double total = std::accumulate(measured.begin(), measured.end(), 0.0);
    if (!(total > 0)) return measured;
    // What a few cells have far above the mean is from rare bright samples. Others have yet to
    // find theirs, the more so the fewer samples there were.
    double excess = 0;
    for (const double variance : measured) {
        excess += std::max(variance - tuning::kOutlierVariance * total / cells, 0.0);
    }
    const double unseen = excess / cells / std::sqrt(2 * std::max(spp, 2.0));

    std::vector<double> pooled = boxBlur(grid, measured, tuning::kPoolingRadius - 1);
    const std::vector<double> wide = boxBlur(grid, measured, tuning::kPoolingRadius * 3 - 1);
    double sum = 0;
    for (size_t cell = 0; cell < pooled.size(); ++cell) {
        sum += pooled[cell] = square(safeSqrt(pooled[cell]) + safeSqrt(wide[cell])) / 4 + unseen;
    }
    for (double& variance : pooled) variance *= total / sum;
    return pooled;
}

} // namespace rjmlt
