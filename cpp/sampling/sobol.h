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

    /// Also stratifies the samples of one index over 256 pixels that pass the same `seed`, and over
    /// any 16 of them whose `member`s differ in the low four bits. A member, below 256, is XORed
    /// into the leading digits, and random bits from `ownSeed` into the rest.
    PaddedSobol(uint64_t seed, uint32_t index, uint32_t member, uint64_t ownSeed)
        : seeds_(seed), reversedIndex_(reverse(index)), member_(member), ownSeed_(ownSeed | 1U) {}

    double next() {
        const uint64_t seed = seeds_.bits();
        return scrambled(shuffled(seed), seed >> 32U, 8, memberFor(seed));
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
        return {
            scrambled(x, seed >> 32U, 4, (cell & 3U) | (cell >> 2U & 12U)),
            scrambled(y, (seed * kGoldenGamma) >> 32U, 4, (cell >> 2U & 3U) | (cell >> 4U & 12U))};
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
        // Its low four bits depend only on the member's low four.
        const uint32_t mixed = member_ * multiplier;
        return ((mixed ^ (mixed >> 2U & 0x33U)) * (multiplier >> 8U | 1U)) % 256;
    }
    [[nodiscard]] double scrambled(uint32_t reversed, uint64_t seed, uint32_t digits,
                                   uint32_t member) const {
        const uint32_t leading = (1U << digits) - 1;
        const auto own = static_cast<uint32_t>((seed * ownSeed_) >> 32U);
        const uint32_t x = permute(reversed, seed) ^ (member & leading) ^ (own & ~leading);
        return (reverse(x) + 0.5) * 0x1p-32;
    }

    Rng seeds_;
    uint32_t reversedIndex_, member_ = 0;
    uint64_t ownSeed_ = 0; ///< Zero if the pixel is stratified on its own.
};

} // namespace rjmlt
