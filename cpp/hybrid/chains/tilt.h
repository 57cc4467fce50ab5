// The weights with which the chains of `rjmlt+` choose among the techniques of a path.
#pragma once

#include <array>

#include "paths/path.h"

namespace rjmlt {

/// MIS weights w_i, changed to w'_i = a_i w_i / sum over j of a_j w_j, where the factors a_i prefer
/// short camera subpaths. With those, a step to another pixel keeps most of the path and costs two
/// rays. The new weights still sum to one, so the expected image is the same.
class Tilt {
public:
    /// Each camera vertex after the second multiplies a technique's weight by `factor`.
    explicit Tilt(double factor) {
        factors_[1] = std::sqrt(factor);
        factors_[2] = 1;
        for (size_t t = 3; t < factors_.size(); ++t) factors_[t] = factors_[t - 1] * factor;
    }

    /// A function that gives w'_i / w_i of a technique, for one path.
    [[nodiscard]] auto gains(const Path& path) const {
        return [this, sum = total(path)](Technique technique) {
            return factorOf(technique.camera) / sum;
        };
    }

private:
    [[nodiscard]] double factorOf(int camera) const {
        return factors_[std::min(static_cast<size_t>(camera), factors_.size() - 1)];
    }
    [[nodiscard]] double total(const Path& path) const {
        double sum = 0;
        int camera = path.length() + 1;
        for (const double weight : path.weights()) sum += weight * factorOf(camera--);
        return sum;
    }

    std::array<double, 8> factors_{}; ///< By camera vertices; the last holds for all beyond it.
};

} // namespace rjmlt
