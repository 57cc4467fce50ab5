#include "film/film.h"

namespace rjmlt {
namespace {

constexpr size_t kMaxStripes = 128;

} // namespace

Film::Film(const Raster& raster)
    : raster_(&raster), stride_(static_cast<size_t>(raster.width() + 2 * raster.apron())) {
    const auto apron = static_cast<size_t>(raster.apron());
    const size_t lastRow = static_cast<size_t>(raster.height()) + apron - 1;
    while ((lastRow >> shift_) >= kMaxStripes) ++shift_;
    stripes_ = std::vector<Stripe>((lastRow >> shift_) + 1);
    const size_t each = stride_ * ((1U << shift_) + apron);
    pixels_.resize(each * stripes_.size());
    for (size_t i = 0; i < stripes_.size(); ++i) stripes_[i].pixels = &pixels_[i * each];
}

template <size_t Taps> void Film::add(Pixel* pixels, std::span<const Splat> splats) const {
    // All the cache misses are started first, so that they overlap.
    for (const Splat& splat : splats) {
        for (size_t y = 0; y < Taps; ++y) {
            const Pixel* row = pixels + splat.pixel + y * stride_;
            __builtin_prefetch(row, 1);
            __builtin_prefetch(row + Taps - 1, 1);
        }
    }
    for (const Splat& splat : splats) {
        const Filter::Weights across = raster_->filter().weights(splat.x);
        const Filter::Weights down = raster_->filter().weights(splat.y);
        for (size_t y = 0; y < Taps; ++y) {
            Pixel* row = pixels + splat.pixel + y * stride_;
            for (size_t x = 0; x < Taps; ++x) {
                (splat.color * (across[x] * down[y])).addTo(row[x].sums);
            }
        }
    }
}

void Film::add(size_t stripe, std::span<const Splat> splats) {
    const std::scoped_lock lock(stripes_[stripe].lock);
    Pixel* pixels = stripes_[stripe].pixels;
    switch (raster_->filter().taps()) {
    case 1: add<1>(pixels, splats); break;
    case 2: add<2>(pixels, splats); break;
    default: add<Filter::kMaxTaps>(pixels, splats);
    }
}

template <class Real> void Film::accumulate(std::span<Real> image, double scale) const {
    const auto apron = static_cast<size_t>(raster_->apron());
    const size_t values = 3 * static_cast<size_t>(raster_->width());
    for (size_t stripe = 0; stripe < stripes_.size(); ++stripe) {
        for (size_t y = 0; y < (1U << shift_) + apron; ++y) {
            const size_t row = (stripe << shift_) + y;
            if (row < apron || row - apron >= static_cast<size_t>(raster_->height())) continue;
            const Pixel* in = &stripes_[stripe].pixels[y * stride_ + apron];
            Real* out = &image[(row - apron) * values];
            for (const Real* end = out + values; out < end; ++in) {
                for (size_t c = 0; c < 3; ++c) *out++ += static_cast<Real>(in->sums[c] * scale);
            }
        }
    }
}

void Film::addTo(std::span<float> image, double scale) const { accumulate(image, scale); }

Film::Pixel* Film::firstInRow(size_t y) {
    const auto apron = static_cast<size_t>(raster_->apron());
    const size_t row = y + apron;
    return &stripes_[row >> shift_].pixels[row % (1U << shift_) * stride_ + apron];
}

void Film::addToPixel(int x, int y, const Vec3& light) {
    used_.store(true, std::memory_order_relaxed);
    std::array<double, 4>& sums = firstInRow(static_cast<size_t>(y))[x].sums;
    sums = {sums[0] + light.x, sums[1] + light.y, sums[2] + light.z, 0};
}

void Film::scale(double factor) {
    for (Pixel& pixel : pixels_) {
        for (double& sum : pixel.sums) sum *= factor;
    }
}

void Film::transfer(Archive& archive) {
    bool used = used_;
    archive.flag(used);
    if (!used) return;
    used_ = true;
    if (!archive.reading()) {
        accumulate(archive.writeSums(3 * raster_->pixels()), 1);
        return;
    }
    for (size_t y = 0; std::cmp_less(y, raster_->height()); ++y) {
        Pixel* out = firstInRow(y);
        const auto in = archive.readSums(3 * static_cast<size_t>(raster_->width()));
        for (size_t i = 0; i < in.size(); ++i) out[i / 3].sums[i % 3] += in[i];
    }
}

} // namespace rjmlt
