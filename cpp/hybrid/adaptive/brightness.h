// A smooth estimate of the image's brightness. Paths are weighed against it, so that relative noise
// is even: a dark corner gets as much work as a window.
#pragma once

#include <span>
#include <vector>

#include "film/pixel_grid.h"
#include "hybrid/moments.h"

namespace rjmlt {

class BrightnessEstimate {
public:
    /// The estimate before any light has been found: one everywhere.
    explicit BrightnessEstimate(const PixelGrid& grid);
    /// From the samples in each cell, of which there were `spp` for each pixel. Unless `local`, it
    /// is the image's mean everywhere.
    BrightnessEstimate(const PixelGrid& grid, std::span<const Moments> cells, double spp,
                       bool local);

    /// The image's mean; zero if no light has been found.
    [[nodiscard]] double mean() const { return mean_; }
    /// The brightness below which a region is too dark for its relative error to matter.
    [[nodiscard]] double floor() const { return floor_; }
    /// The estimate for each cell. It is never zero.
    [[nodiscard]] std::vector<double> byCell() const;
    /// The estimate at a film position, interpolated between the cells' centres.
    [[nodiscard]] double at(Vec2 film) const {
        const double x = film.x * scale_.x + offset_, y = film.y * scale_.y + offset_;
        const auto column = static_cast<size_t>(x), row = static_cast<size_t>(y);
        const double* above = &levels_[row * stride() + column];
        const double* below = above + stride();
        const double u = x - static_cast<double>(column), v = y - static_cast<double>(row);
        const double top = above[0] + u * (above[1] - above[0]);
        return top + v * (below[0] + u * (below[1] - below[0]) - top);
    }

    void transfer(Archive& archive);

private:
    /// Cells around the image, as far as the widest filter and the interpolation reach.
    static constexpr int kBorder = 3;

    [[nodiscard]] size_t stride() const {
        return static_cast<size_t>(grid_.columns()) + size_t{2} * kBorder;
    }

    PixelGrid grid_;
    Vec2 scale_;
    double offset_, mean_ = 0, floor_ = 1;
    std::vector<double> levels_; ///< By cell, with the border.
};

} // namespace rjmlt
