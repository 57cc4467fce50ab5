// The sums from which `rjmlt+` estimates means and variances.
#pragma once

#include "hybrid/tuning.h"
#include "math/archive.h"

namespace rjmlt {

/// The sum of some samples, and that of their squares.
struct Moments {
    double sum = 0, squares = 0;

    void add(double value) { *this += {value, value * value}; }
    Moments& operator+=(const Moments& other) {
        sum += other.sum;
        squares += other.squares;
        return *this;
    }
    void transfer(Archive& archive) {
        archive.weight(sum);
        archive.weight(squares);
    }
};

/// A mean over rounds, in which each round makes the earlier ones count less.
struct RunningMean {
    double sum = 0, weight = 0;

    void add(double value, double samples) {
        sum = sum * tuning::kMemory + value * samples;
        weight = weight * tuning::kMemory + samples;
    }
    [[nodiscard]] double mean() const { return weight > 0 ? sum / weight : 0; }
    void transfer(Archive& archive) {
        archive.weight(sum);
        archive.weight(weight);
    }
};

} // namespace rjmlt
