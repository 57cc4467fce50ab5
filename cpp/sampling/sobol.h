// Stratified numbers for the samples of one pixel: the first two Sobol dimensions, shuffled and
// Owen-scrambled afresh for each pair (Burley 2020), with Vegdahl's hash for the scrambling.
#pragma once

#include <array>
#include <cstdint>

#include "math/random.h"

namespace rjmlt {

constexpr uint32_t reverseBits(uint32_t x) {
    x = __builtin_bswap32(x);
    x = ((x & 0x0f0f0f0fU) << 4U) | ((x >> 4U) & 0x0f0f0f0fU);
    x = ((x & 0x33333333U) << 2U) | ((x >> 2U) & 0x33333333U);
    return ((x & 0x55555555U) << 1U) | ((x >> 1U) & 0x55555555U);
}

class PaddedSobol {
public:
    /// The point of one dimension or pair that was computed last. Interleaved pixels share their
    /// points, so most samples find theirs here.
    struct CachedPoint {
        uint64_t seed = 0;
        uint32_t index = 0, x = 0, y = 0;
    };

    /// Every sample of a pixel passes the same `seed`, and asks for its numbers in the same order.
    PaddedSobol(uint64_t seed, uint32_t index) : seeds_(seed), index_(index) {}

    /// Also stratifies the samples of one index over 256 pixels that pass the same `seed`, and over
    /// any 16 of them whose `member`s differ in the low four bits. A member, below 256, is XORed
    /// into the leading digits, and random bits from `ownSeed` into the rest. `cache` needs an
    /// entry for each call of `next` or `next2`.
    PaddedSobol(uint64_t seed, uint32_t index, uint32_t member, uint64_t ownSeed,
                CachedPoint* cache)
        : seeds_(seed), index_(index), member_(member), ownSeed_(ownSeed | 1U), cache_(cache) {}

    double next() {
        const uint64_t seed = seeds_.bits();
        if (cache_ == nullptr) return toUnit(first(shuffled(seed), seed));
        CachedPoint& point = *cache_++;
        if (point.seed != seed || point.index != index_) {
            point = {seed, index_, first(shuffled(seed), seed)};
        }
        const auto own = static_cast<uint32_t>((seed * ownSeed_) >> 40U);
        return toUnit(point.x ^ (kReversedBytes[memberFor(seed)] | own));
    }

    Vec2 next2() {
        const uint64_t seed = seeds_.bits();
        const auto compute = [&] {
            const uint32_t i = shuffled(seed);
            return CachedPoint{seed, index_, first(i, seed), second(i, seed)};
        };
        if (cache_ == nullptr) {
            const CachedPoint point = compute();
            return {toUnit(point.x), toUnit(point.y)};
        }
        CachedPoint& point = *cache_++;
        if (point.seed != seed || point.index != index_) point = compute();
        // The member's digits go to the two dimensions in turns of two.
        const uint32_t digits = kReversedBytes[memberFor(seed)];
        const uint32_t x = (digits & 0xc0000000U) | (digits << 2U & 0x30000000U),
                       y = (digits << 2U & 0xc0000000U) | (digits << 4U & 0x30000000U);
        const uint64_t own = seed * ownSeed_;
        return {toUnit(point.x ^ (x | static_cast<uint32_t>(own >> 36U))),
                toUnit(point.y ^ (y | static_cast<uint32_t>(own >> 4U) >> 4U))};
    }

private:
    static constexpr std::array<uint32_t, 256> kReversedBytes = [] {
        std::array<uint32_t, 256> table{};
        for (uint32_t byte = 0; byte < table.size(); ++byte) table[byte] = reverseBits(byte);
        return table;
    }();

    static double toUnit(uint32_t digits) { return (digits + 0.5) * 0x1p-32; }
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
        return reverseBits(permute(reverseBits(index_), seed));
    }
    /// The scrambled digits of point `i` in the first dimension.
    static uint32_t first(uint32_t i, uint64_t seed) {
        return reverseBits(permute(i, seed >> 32U));
    }
    /// The same for the second, whose generator is Pascal's triangle modulo two.
    static uint32_t second(uint32_t i, uint64_t seed) {
        i ^= i >> 16U;
        i ^= (i & 0xff00ff00U) >> 8U;
        i ^= (i & 0xf0f0f0f0U) >> 4U;
        i ^= (i & 0xccccccccU) >> 2U;
        i ^= (i & 0xaaaaaaaaU) >> 1U;
        return first(i, seed * kGoldenGamma);
    }
    /// A permutation of the members for each dimension, the same for every index.
    [[nodiscard]] uint32_t memberFor(uint64_t seed) const {
        const auto multiplier = static_cast<uint32_t>(seed >> 8U) | 1U;
        // Its low four bits depend only on the member's low four.
        const uint32_t mixed = member_ * multiplier;
        return ((mixed ^ (mixed >> 2U & 0x33U)) * (multiplier >> 8U | 1U)) % 256;
    }

    Rng seeds_;
    uint32_t index_, member_ = 0;
    uint64_t ownSeed_ = 0;
    CachedPoint* cache_ = nullptr; ///< Null if the pixel is stratified on its own.
};

} // namespace rjmlt
