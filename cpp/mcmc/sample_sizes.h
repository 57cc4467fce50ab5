// How evenly a sum is spread over the independent samples that make it up.
#pragma once

#include "math/archive.h"

namespace rjmlt {

/// The first two moments of samples that are not negative.
struct SampleSizes {
    double sum = 0, squares = 0;

    void add(double value) { addPart(value, value); }
    /// Adds one part of a sample. Over all of its parts, the squares add up to that of the `whole`.
    void addPart(double part, double whole) {
        sum += part;
        squares += part * whole;
    }
    SampleSizes& operator+=(const SampleSizes& other) {
        sum += other.sum;
        squares += other.squares;
        return *this;
    }

    /// The size of the samples that carry the sum: their mean, weighted by themselves.
    [[nodiscard]] double typical() const { return sum > 0 ? squares / sum : 0; }
    /// Kish's effective sample size: how many equal samples would give as steady a sum.
    [[nodiscard]] double effectiveCount() const { return squares > 0 ? sum / typical() : 0; }

    /// A state from before version 3 has none, and its samples stay unmeasured.
    void transfer(Archive& archive) {
        if (archive.version() < 3) return;
        archive.weight(sum);
        archive.weight(squares);
    }
};

} // namespace rjmlt
