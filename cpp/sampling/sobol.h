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

    double next() {
        const uint64_t seed = seeds_.bits();
        return scrambled(shuffled(seed), seed >> 32U);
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
        return {scrambled(x, seed >> 32U), scrambled(y, (seed * kGoldenGamma) >> 32U)};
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
    static double scrambled(uint32_t reversed, uint64_t seed) {
        return (reverse(permute(reversed, seed)) + 0.5) * 0x1p-32;
    }

    Rng seeds_;
    uint32_t reversedIndex_;
};

} // namespace rjmlt
