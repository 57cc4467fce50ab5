// Small steps in primary sample space.
#pragma once

#include <bit>
#include <cstring>

#include "sampling/block.h"

namespace rjmlt {

/// Perturbs four primary samples, each by 1/1024 to 1/64 in either direction, wrapping around at 0
/// and 1 (Kelemen et al. 2002). Sixteen random bits are used directly as a step's sign, exponent
/// and mantissa. That is symmetric and close to their log-uniform distribution, and needs no exp().
inline void perturbFour(const double* from, double* to, uint64_t bits) {
    using Shorts = uint16_t __attribute__((vector_size(8)));
    using Words = uint32_t __attribute__((vector_size(16)));
    using Floats = float __attribute__((vector_size(16)));
    const Words words = __builtin_convertvector(std::bit_cast<Shorts>(bits), Words);
    constexpr auto kSmallest = std::bit_cast<uint32_t>(0x1p-10F);
    const auto steps =
        std::bit_cast<Floats>((((words & 0x7fffU) << 10U) + kSmallest) | ((words >> 15U) << 31U));

    using Doubles = double __attribute__((vector_size(32)));
    constexpr Doubles kZero{}, kOne{1, 1, 1, 1};
    Doubles x;
    std::memcpy(&x, from, sizeof x);
    x += __builtin_convertvector(steps, Doubles);
    x += x < kZero ? kOne : kZero;
    x -= x >= kOne ? kOne : kZero;
    std::memcpy(to, &x, sizeof x);
}

/// Perturbs the first half of a block, or all of it.
inline void perturb(const Block& from, Block& to, Rng& rng, bool whole) {
    perturbFour(from.slots.data(), to.slots.data(), rng.bits());
    if (whole) perturbFour(&from.slots[Block::kHalf], &to.slots[Block::kHalf], rng.bits());
}

inline double perturb(double u, Rng& rng) {
    std::array<double, 4> four{u};
    perturbFour(four.data(), four.data(), rng.bits());
    return four[0];
}

} // namespace rjmlt
