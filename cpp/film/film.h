// The image that all threads splat into.
//
// It is divided into horizontal stripes, each with a lock. A thread queues its splats per stripe
// and adds a full queue at once. Locks are thus rarely contended, and no thread needs its own copy
// of the image.
#pragma once

#include <atomic>
#include <mutex>
#include <span>
#include <vector>

#include "film/raster.h"
#include "math/archive.h"
#include "math/large_vector.h"

namespace rjmlt {

class Film {
public:
    explicit Film(const Raster& raster);

    /// Adds `scale` times the sums to an RGB image. No thread may be splatting.
    void addTo(std::span<float> image, double scale) const;
    /// Adds to one pixel's sum, without the filter. No thread may be splatting.
    void addToPixel(int x, int y, const Vec3& light);
    /// Multiplies all sums. No thread may be splatting.
    void scale(double factor);
    /// Writes the sums as an RGB image, or reads such an image and adds it.
    void transfer(Archive& archive);

private:
    friend class SplatQueue;

    /// Padded, so that adding to it is one vector operation.
    struct alignas(32) Pixel {
        std::array<double, 4> sums{};
    };
    struct Splat {
        Rgb color;
        uint32_t pixel; ///< The first pixel under its filter, as an index into its stripe.
        float x, y;     ///< The fractional part of its position.
    };
    /// A splat's filter can reach into the next stripe, so a stripe has its own copy of those rows.
    struct alignas(64) Stripe {
        std::mutex lock;
        Pixel* pixels = nullptr;
    };

    Pixel* firstInRow(size_t y);
    template <class Real> void accumulate(std::span<Real> image, double scale) const;
    void add(size_t stripe, std::span<const Splat> splats);
    template <size_t Taps> void add(Pixel* pixels, std::span<const Splat> splats) const;

    const Raster* raster_;
    size_t stride_;      ///< Pixels in a row, with the apron on both sides.
    unsigned shift_ = 3; ///< A stripe has 2^shift rows of its own.
    LargeVector<Pixel> pixels_;
    std::vector<Stripe> stripes_;
    std::atomic<bool> used_ = false;
};

/// One thread's buffer of splats. It is flushed to the film when full and on destruction.
class SplatQueue {
public:
    explicit SplatQueue(Film& film)
        : film_(&film), size_(film.raster_->window().size), counts_(film.stripes_.size()),
          splats_(counts_.size() * kLength) {
        film.used_ = true;
    }
    SplatQueue(const SplatQueue&) = delete;
    SplatQueue& operator=(const SplatQueue&) = delete;
    ~SplatQueue() {
        for (size_t stripe = 0; stripe < counts_.size(); ++stripe) flush(stripe);
    }

    void add(Vec2 film, Rgb color) {
        const double x = film.x * size_.x, y = film.y * size_.y;
        const auto column = static_cast<uint32_t>(x), row = static_cast<uint32_t>(y);
        const size_t stripe = row >> film_->shift_;
        const size_t pixel = (row - (stripe << film_->shift_)) * film_->stride_ + column;
        splats_[stripe * kLength + counts_[stripe]] = {color, static_cast<uint32_t>(pixel),
                                                       static_cast<float>(x - column),
                                                       static_cast<float>(y - row)};
        const Film::Pixel* first = film_->stripes_[stripe].pixels + pixel;
        __builtin_prefetch(first, 0, 2);
        __builtin_prefetch(first + 1, 0, 2);
        __builtin_prefetch(first + film_->stride_, 0, 2);
        __builtin_prefetch(first + film_->stride_ + 1, 0, 2);
        if (++counts_[stripe] == kLength) flush(stripe);
    }

private:
    static constexpr size_t kLength = 64;

    void flush(size_t stripe) {
        film_->add(stripe, std::span(splats_).subspan(stripe * kLength, counts_[stripe]));
        counts_[stripe] = 0;
    }

    Film* film_;
    Vec2 size_;
    std::vector<size_t> counts_;
    std::vector<Film::Splat> splats_;
};

} // namespace rjmlt
