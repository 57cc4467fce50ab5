// A division of the image into square cells, row by row.
#pragma once

#include "film/raster.h"

namespace rjmlt {

class PixelGrid {
public:
    /// A rectangle of pixels, without its right and bottom edges.
    struct Bounds {
        int left, top, right, bottom;

        [[nodiscard]] int pixels() const { return (right - left) * (bottom - top); }
        template <class Visit> void forEachPixel(Visit&& visit) const {
            for (int y = top; y < bottom; ++y) {
                for (int x = left; x < right; ++x) visit(x, y);
            }
        }
    };

    /// A cell's side is 2^`shift` pixels. The first cell reaches so many pixels beyond the image's
    /// `left` and `top` edges.
    PixelGrid(const Raster& raster, unsigned shift, int left = 0, int top = 0)
        : raster_(&raster), shift_(shift), left_(left), top_(top),
          columns_(along(left + raster.width() - 1) + 1),
          rows_(along(top + raster.height() - 1) + 1) {}
    /// The tiles that work is cut into.
    static PixelGrid tiles(const Raster& raster, int left = 0, int top = 0) {
        return {raster, 4, left, top};
    }

    [[nodiscard]] const Raster& raster() const { return *raster_; }
    [[nodiscard]] int side() const { return static_cast<int>(1U << shift_); }
    [[nodiscard]] int columns() const { return columns_; }
    [[nodiscard]] int rows() const { return rows_; }
    [[nodiscard]] size_t size() const { return index(columns_ - 1, rows_ - 1) + 1; }

    [[nodiscard]] size_t index(int column, int row) const {
        return static_cast<size_t>(row) * static_cast<size_t>(columns_) +
               static_cast<size_t>(column);
    }
    [[nodiscard]] size_t cellOfPixel(int x, int y) const {
        return index(along(left_ + x), along(top_ + y));
    }
    /// The cell nearest to a film position.
    [[nodiscard]] size_t cellAt(Vec2 film) const {
        const auto pixel = [&](double place, int count) {
            return std::clamp(static_cast<int>(place - raster_->apron() / 2.0), 0, count - 1);
        };
        const Vec2 size = raster_->window().size;
        return cellOfPixel(pixel(film.x * size.x, raster_->width()),
                           pixel(film.y * size.y, raster_->height()));
    }
    [[nodiscard]] Bounds bounds(size_t cell) const {
        const int left = static_cast<int>(cell) % columns_ * side() - left_;
        const int top = static_cast<int>(cell) / columns_ * side() - top_;
        return {std::max(left, 0), std::max(top, 0), std::min(left + side(), raster_->width()),
                std::min(top + side(), raster_->height())};
    }
    /// Calls `visit(cell, its number of pixels)` for each cell in order.
    template <class Visit> void forEachCell(Visit&& visit) const {
        const auto extent = [&](int cell, int before, int count) {
            return std::min((cell + 1) * side() - before, count) -
                   std::max(cell * side() - before, 0);
        };
        size_t cell = 0;
        for (int row = 0; row < rows_; ++row) {
            const int height = extent(row, top_, raster_->height());
            for (int column = 0; column < columns_; ++column) {
                visit(cell++, height * extent(column, left_, raster_->width()));
            }
        }
    }

private:
    [[nodiscard]] int along(int pixel) const {
        return static_cast<int>(static_cast<unsigned>(pixel) >> shift_);
    }

    const Raster* raster_;
    unsigned shift_;
    int left_, top_, columns_, rows_;
};

} // namespace rjmlt
