// An image's pixel grid, its filter, and the window of the film that is sampled for it. The window
// extends beyond the image as far as the filter reaches, so border pixels get as many samples as
// any other, and a crop equals the same region of the whole image.
#pragma once

#include <utility>

#include "camera/camera.h"
#include "film/filter.h"

namespace rjmlt {

class Raster {
public:
    Raster(int left, int top, int width, int height, Filter filter)
        : filter_(std::move(filter)), width_(width), height_(height),
          window_{{left - apron() / 2.0, top - apron() / 2.0},
                  {static_cast<double>(width + apron()), static_cast<double>(height + apron())},
                  apron() / 2.0} {}

    [[nodiscard]] const Filter& filter() const { return filter_; }
    [[nodiscard]] int width() const { return width_; }
    [[nodiscard]] int height() const { return height_; }
    [[nodiscard]] size_t pixels() const {
        return static_cast<size_t>(width_) * static_cast<size_t>(height_);
    }
    /// How many pixels wider, and higher, the window is than the image.
    [[nodiscard]] int apron() const { return filter_.taps() - 1; }
    [[nodiscard]] const FilmWindow& window() const { return window_; }
    /// The window's area over the image's.
    [[nodiscard]] double overscan() const {
        return window_.size.x * window_.size.y / static_cast<double>(pixels());
    }

    /// Samples a film position in proportion to the filter of pixel (x, y).
    [[nodiscard]] Vec2 sample(int x, int y, Vec2 u) const {
        return unitSquare({(x + filter_.sample(u.x)) / window_.size.x,
                           (y + filter_.sample(u.y)) / window_.size.y});
    }

    /// The fraction of a splat's filter weight that falls inside the image.
    [[nodiscard]] double coverage(Vec2 film) const {
        return coverage(film.x * window_.size.x, width_) *
               coverage(film.y * window_.size.y, height_);
    }

    /// Calls `visit(x, y, filter weight)` for each pixel that a film position contributes to.
    template <class Visit> void forEachPixel(Vec2 film, Visit&& visit) const {
        const double x = film.x * window_.size.x, y = film.y * window_.size.y;
        const int column = static_cast<int>(x), row = static_cast<int>(y);
        const Filter::Weights across = filter_.weights(static_cast<float>(x - column));
        const Filter::Weights down = filter_.weights(static_cast<float>(y - row));
        for (int j = std::max(apron() - row, 0); j <= apron() && row + j - apron() < height_; ++j) {
            for (int i = std::max(apron() - column, 0);
                 i <= apron() && column + i - apron() < width_; ++i) {
                visit(column + i - apron(), row + j - apron(),
                      across[static_cast<size_t>(i)] * down[static_cast<size_t>(j)]);
            }
        }
    }

private:
    [[nodiscard]] double coverage(double x, int count) const {
        if (x >= apron() && x < count) [[likely]] {
            return 1;
        }
        const int cell = static_cast<int>(x);
        const Filter::Weights weights = filter_.weights(static_cast<float>(x - cell));
        double sum = 0;
        for (int tap = 0; tap <= apron(); ++tap) {
            const int pixel = cell + tap - apron();
            if (pixel >= 0 && pixel < count) sum += weights[static_cast<size_t>(tap)];
        }
        return sum;
    }

    Filter filter_;
    int width_, height_;
    FilmWindow window_;
};

} // namespace rjmlt
