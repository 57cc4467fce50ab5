// Functions of a `Real`: a number, or the `Lanes` of a vector register.
#pragma once

#include <cmath>
#include <concepts>
#include <limits>

namespace rjmlt {

template <class Real> Real maximum(Real a, Real b) { return a > b ? a : b; }
template <class Real> Real minimum(Real a, Real b) { return a < b ? a : b; }

/// A number that is not negative, in single precision and at most its largest.
inline float toFloat(double x) {
    return static_cast<float>(std::fmin(x, std::numeric_limits<float>::max()));
}

/// `x` in every lane.
template <class Real> Real constant(double x) {
    if constexpr (std::floating_point<Real>) {
        return x;
    } else {
        return static_cast<float>(x) - Real{};
    }
}

template <class Real> Real squareRoot(Real a) {
    if constexpr (std::floating_point<Real>) {
        return std::sqrt(a);
    } else {
#if defined(__AVX2__) && !defined(__clang__) // Recent versions of Clang lack these builtins.
        return __builtin_ia32_sqrtps256(a);
#elif defined(__SSE__) && !defined(__clang__)
        return __builtin_ia32_sqrtps(a);
#else
        for (size_t i = 0; i < sizeof a / sizeof a[0]; ++i) a[i] = std::sqrt(a[i]);
        return a;
#endif
    }
}

} // namespace rjmlt
