// The primary samples of one path vertex. Every vertex has a block of the same size, so changing
// how one vertex is sampled does not shift the random numbers of the others.
#pragma once

#include <array>

#include "math/random.h"

namespace rjmlt {

/// The random numbers that sample a direction, or a point on a light or a lens.
struct Numbers {
    double choice = 0; ///< A lobe, a Fresnel branch or a light.
    Vec2 u;
};

/// Block 0 of a subpath places its first vertex; block i leads from vertex i - 1 to vertex i.
struct alignas(32) Block {
    /// `Choice`, `U` and `V` are the `Numbers`. `Pass` decides at which see-through surface the ray
    /// stops, `Channel` and `Distance` sample the free flight in media, and `Roulette` is for
    /// Russian roulette.
    enum Slot : uint8_t { Choice, U, V, Pass, Channel, Distance, Roulette, Spare };
    static constexpr int kSize = 8;
    /// Without media or roulette, only the first half is ever read.
    static constexpr int kHalf = 4;

    std::array<double, kSize> slots{};

    double& operator[](int slot) { return slots[static_cast<size_t>(slot)]; }
    double operator[](int slot) const { return slots[static_cast<size_t>(slot)]; }

    [[nodiscard]] Numbers numbers() const { return {slots[Choice], {slots[U], slots[V]}}; }
    void set(const Numbers& numbers) {
        slots[Choice] = numbers.choice;
        slots[U] = numbers.u.x;
        slots[V] = numbers.u.y;
    }

    /// Fills the first half with uniform random numbers, and the second too if `whole`.
    void draw(Rng& rng, bool whole) {
        for (int i = 0; i < kHalf; ++i) (*this)[i] = rng.uniform();
        if (!whole) return;
        for (int i = kHalf; i < kSize; ++i) (*this)[i] = rng.uniform();
    }
};

} // namespace rjmlt
