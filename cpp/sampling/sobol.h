// Stratified numbers for the samples of one pixel: the first two Sobol dimensions, shuffled and
// Owen-scrambled afresh for each pair (Burley 2020), with Vegdahl's hash for the scrambling.
#pragma once

#include <cstdint>

#include "math/random.h"

namespace rjmlt {

class PaddedSobol {
public:
    /// Every sample of a pixel passes the same `seed`, and asks for its numbers in the same order.
    PaddedSobol(uint64_t seed, uint32_t index) : seeds_(seed), reversedIndex_(reverse(index)) {}

    /// Also stratifies the samples of one index over 16 pixels that pass the same `seed`. `member`,
    /// below 16, tells them apart: it is XORed into the leading digits, and `ownSeed` scrambles the
    /// rest.
    PaddedSobol(uint64_t seed, uint32_t index, uint32_t member, uint64_t ownSeed)
        : seeds_(seed), reversedIndex_(reverse(index)), member_(member), ownSeed_(ownSeed | 1U) {}

    double next() {
        const uint64_t seed = seeds_.bits();
        return scrambled(shuffled(seed), seed >> 32U, 4, memberFor(seed));
    }

    Vec2 next2() {
        const uint64_t seed = seeds_.bits();
        const uint32_t x = shuffled(seed);
        // The second dimension's generator is Pascal's triangle modulo two.
        uint32_t y = x ^ (x >> 16U);
        y ^= (y & 0xff00ff00U) >> 8U;
        y ^= (y & 0xf0f0f0f0U) >> 4U;
        y ^= (y & 0xccccccccU) >> 2U;
        y ^= (y & 0xaaaaaaaaU) >> 1U;
        const uint32_t cell = memberFor(seed);
        return {scrambled(x, seed >> 32U, 2, cell),
                scrambled(y, (seed * kGoldenGamma) >> 32U, 2, cell >> 2U)};
    }

private:
    static uint32_t reverse(uint32_t x) {
        x = __builtin_bswap32(x);
        x = ((x & 0x0f0f0f0fU) << 4U) | ((x >> 4U) & 0x0f0f0f0fU);
        x = ((x & 0x33333333U) << 2U) | ((x >> 2U) & 0x33333333U);
        return ((x & 0x55555555U) << 1U) | ((x >> 1U) & 0x55555555U);
    }
    /// A hash in which each bit depends only on itself and lower bits: on bit-reversed input, an
    /// Owen scramble.
    static uint32_t permute(uint32_t x, uint64_t wideSeed) {
        const auto seed = static_cast<uint32_t>(wideSeed);
        x ^= x * 0x3d20adeaU;
        x += seed;
        x *= (seed >> 16U) | 1U;
        x ^= x * 0x05526c56U;
        return x ^ (x * 0x53a22864U);
    }
    [[nodiscard]] uint32_t shuffled(uint64_t seed) const {
        return reverse(permute(reversedIndex_, seed));
    }
    /// A permutation of the members for each dimension, the same for every index.
    [[nodiscard]] uint32_t memberFor(uint64_t seed) const {
        const auto multiplier = static_cast<uint32_t>(seed >> 8U) | 1U;
        const uint32_t mixed = member_ * multiplier % 16;
        return ((mixed ^ (mixed >> 2U)) * (multiplier >> 4U | 1U)) % 16;
    }
    [[nodiscard]] double scrambled(uint32_t reversed, uint64_t seed, uint32_t digits,
                                   uint32_t member) const {
        uint32_t x = permute(reversed, seed);
        if (ownSeed_ != 0) {
            const uint32_t leading = (1U << digits) - 1;
            x = ((x ^ member) & leading) | (permute(reversed, (seed * ownSeed_) >> 32U) & ~leading);
        }
        return (reverse(x) + 0.5) * 0x1p-32;
    }

    Rng seeds_;
    uint32_t reversedIndex_, member_ = 0;
    uint64_t ownSeed_ = 0; ///< Zero if the pixel is stratified on its own.
};

} // namespace rjmlt
