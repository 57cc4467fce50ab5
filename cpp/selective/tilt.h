// How a chain of `rjmlt+` shares its time on one path among that path's techniques.
#pragma once

#include <array>

#include "paths/path.h"

namespace rjmlt {

/// MIS weights, tilted towards short camera subpaths. With those a step to another pixel keeps most
/// of the path, and costs two rays. The tilted weights still sum to one, so the image is the same.
class Tilt {
public:
    /// Each camera vertex after the second multiplies a technique's weight by `factor`.
    explicit Tilt(double factor) {
        favours_[1] = std::sqrt(factor);
        favours_[2] = 1;
        for (size_t t = 3; t < favours_.size(); ++t) favours_[t] = favours_[t - 1] * factor;
    }

    /// A function that gives a technique's tilted weight over its MIS weight, for one path.
    [[nodiscard]] auto gains(const Path& path) const {
        return [this, sum = total(path)](Technique technique) {
            return favour(technique.camera) / sum;
        };
    }

private:
    [[nodiscard]] double favour(int camera) const {
        return favours_[std::min(static_cast<size_t>(camera), favours_.size() - 1)];
    }
    [[nodiscard]] double total(const Path& path) const {
        double sum = 0;
        int camera = path.length() + 1;
        for (const double weight : path.weights()) sum += weight * favour(camera--);
        return sum;
    }

    std::array<double, 8> favours_{}; ///< By camera vertices; the last holds for all beyond it.
};

} // namespace rjmlt
