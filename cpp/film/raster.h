// An image's pixel grid, its filter, and the window of the film that is sampled for it. The window
// extends beyond the image as far as the filter reaches, so border pixels get as many samples as
// any other, and a crop equals the same region of the whole image.
#pragma once

#include <utility>

#include "film/filter.h"
#include "scene/camera.h"

namespace rjmlt {

class Raster {
public:
    Raster(int left, int top, int width, int height, Filter filter)
        : filter_(std::move(filter)), width_(width), height_(height),
          window_{{left - apron() / 2.0, top - apron() / 2.0},
                  {static_cast<double>(width + apron()), static_cast<double>(height + apron())}} {}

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
