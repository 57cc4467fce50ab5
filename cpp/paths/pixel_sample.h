// The random numbers of one sample of one pixel.
#pragma once

#include "film/raster.h"
#include "paths/subpath.h"
#include "sampling/sobol.h"

namespace rjmlt {

/// Supplies blocks whose first few are stratified over the samples of the pixel.
class PixelSample {
public:
    /// Deeper blocks gain less from stratification than it costs.
    static constexpr int kStratifiedBlocks = 4;
    /// What `interleaved` samples reuse of the one before. It does not change their numbers.
    struct Cache {
        std::array<PaddedSobol::CachedPoint, size_t{2} * kStratifiedBlocks> camera, light;
    };

    PixelSample(const Raster& raster, int x, int y, uint64_t pixelSeed, uint64_t index,
                bool wholeBlocks)
        : PixelSample(raster, x, y, wholeBlocks, streamSeed(pixelSeed, index),
                      {mixBits(pixelSeed + (index >> 32U)), static_cast<uint32_t>(index)},
                      {mixBits(~pixelSeed + (index >> 32U)), static_cast<uint32_t>(index)}) {}

    /// A sample that is also stratified against those of the same index in its aligned square of
    /// 16 x 16 pixels, and in any 4 x 4 within that, for when they share their paths. `seed` is
    /// that of the whole render.
    static PixelSample interleaved(const Raster& raster, int x, int y, uint64_t seed,
                                   uint64_t index, bool wholeBlocks, Cache& cache) {
        const auto place = [](int column, int row) {
            return static_cast<uint64_t>(column) << 32U | static_cast<uint64_t>(row);
        };
        const uint64_t own = streamSeed(seed, place(x, y)),
                       common = streamSeed(seed, ~place(x / 16, y / 16)) + (index >> 32U);
        const auto member =
            static_cast<uint32_t>(x % 4 + 4 * (y % 4) + 16 * (x / 4 % 4) + 64 * (y / 4 % 4));
        const auto low = static_cast<uint32_t>(index);
        return {raster,
                x,
                y,
                wholeBlocks,
                own + index * kGoldenGamma,
                {common, low, member, own, cache.camera.data()},
                {~common, low, member, own, cache.light.data()}};
    }

    /// Where its camera subpath leaves the film.
    [[nodiscard]] Vec2 film() const { return film_; }

    /// Block `i` of a subpath. They are asked for in order.
    const Block& operator()(const Subpath& path, int i) {
        const bool isCamera = path.transport() == Transport::Radiance;
        if (isCamera && i < 2) {
            block_.set({0, i == 0 ? lens_ : film_});
        } else {
            block_.set(numbers(isCamera ? camera_ : light_, i));
        }
        block_[Block::Pass] = rng_.uniform();
        block_[Block::Roulette] = rng_.uniform();
        if (wholeBlocks_) {
            const Vec2 flight = isCamera && i == 1 ? camera_.next2() : rng_.uniform2();
            block_[Block::Channel] = flight.x;
            block_[Block::Distance] = flight.y;
        }
        return block_;
    }

    /// The one that was asked for last.
    [[nodiscard]] const Block& block() const { return block_; }

    /// The numbers of a light sample for camera vertex `i`. They are asked for in order.
    Numbers lightSample(int i) { return numbers(light_, i + 1); }

private:
    PixelSample(const Raster& raster, int x, int y, bool wholeBlocks, uint64_t seed,
                const PaddedSobol& camera, const PaddedSobol& light)
        : wholeBlocks_(wholeBlocks), rng_(seed), camera_(camera), light_(light),
          lens_(camera_.next2()), film_(raster.sample(x, y, camera_.next2())) {}

    Numbers numbers(PaddedSobol& sobol, int i) {
        return i < kStratifiedBlocks ? Numbers{sobol.next(), sobol.next2()} : freshNumbers(rng_);
    }

    Block block_;
    bool wholeBlocks_;
    Rng rng_;
    PaddedSobol camera_, light_;
    Vec2 lens_, film_;
};

} // namespace rjmlt
