// Seeded random numbers: Wang Yi's wyrand, with seeds hashed as in SplitMix64 (Steele et al. 2014).
// A stream's seed derives from its work unit, never from the thread that runs it.
#pragma once

#include <cstdint>

#include "math/vector.h"

namespace rjmlt {

constexpr uint64_t mixBits(uint64_t x) {
    x = (x ^ (x >> 30U)) * 0xbf58476d1ce4e5b9ULL;
    x = (x ^ (x >> 27U)) * 0x94d049bb133111ebULL;
    return x ^ (x >> 31U);
}

inline constexpr uint64_t kGoldenGamma = 0x9e3779b97f4a7c15ULL;

/// Hashes a list of integers, such as the user's seed, a round and a unit, into a stream's seed.
template <class... Names> constexpr uint64_t streamSeed(Names... names) {
    uint64_t seed = 0;
    ((seed = mixBits(seed + kGoldenGamma * (static_cast<uint64_t>(names) + 1))), ...);
    return seed;
}

class Rng {
public:
    /// `seed` need not be well mixed.
    explicit Rng(uint64_t seed) : state_(mixBits(seed)) {}

    uint64_t bits() {
        state_ += 0xa0761d6478bd642fULL;
        const __uint128_t product =
            static_cast<__uint128_t>(state_) * (state_ ^ 0xe7037ed1a0b428dbULL);
        return static_cast<uint64_t>(product >> 64U) ^ static_cast<uint64_t>(product);
    }
    /// Uniform on [0, 1).
    double uniform() { return static_cast<double>(static_cast<int64_t>(bits() >> 11U)) * 0x1p-53; }
    Vec2 uniform2() { return {uniform(), uniform()}; }
    /// Uniform on [low, high), within [0, 1). This is how an inverse treats a whole interval of
    /// numbers that give the same sample (Bitterli et al. 2017).
    double between(double low, double high) { return unitInterval(low + uniform() * (high - low)); }

private:
    uint64_t state_;
};

} // namespace rjmlt
