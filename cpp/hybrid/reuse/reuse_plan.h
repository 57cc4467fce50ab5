// Whether a round uses `PathReuse`, and the measurements that decide it.
#pragma once

#include <cmath>

#include "hybrid/moments.h"

namespace rjmlt {

struct ReusePlan {
    bool enabled = false;
    double skyShare = 0; ///< The share of a typical pixel's light that is straight from the sky.

    void transfer(Archive& archive) {
        archive.flag(enabled);
        archive.weight(skyShare, 1);
    }
};

/// What reuse has gained and cost in some samples.
struct ReuseOutput {
    /// The relative variance of the light that it shared, without and with sharing.
    double before = 0, after = 0;
    double cost = 0;     ///< Of its links, in rays.
    double skyLight = 0; ///< That it could share, over the brightness estimate.

    void add(double unshared, double shared) {
        if (std::isfinite(unshared + shared)) *this += {unshared, shared};
    }
    ReuseOutput& operator+=(const ReuseOutput& other) {
        before += other.before;
        after += other.after;
        cost += other.cost;
        skyLight += other.skyLight;
        return *this;
    }
    void transfer(Archive& archive) {
        for (double* sum : {&before, &after, &cost, &skyLight}) archive.weight(*sum);
    }
};

class ReuseHistory {
public:
    /// Adds a round that used it. `price` is the variance that one ray removes.
    void add(const ReuseOutput& round, double samples, double price) {
        skyShare_ = std::fmin(round.skyLight / samples, 1.0);
        saving_.add(std::fmax(round.before - round.after, 0.0) / (samples * price), samples);
        cost_.add(round.cost / samples, samples);
    }

    /// The plan for the round that follows so many path-traced ones.
    [[nodiscard]] ReusePlan plan(uint64_t rounds) const {
        const bool pays = saving_.mean() >= cost_.mean() + tuning::kLeastReuseProfit;
        return {pays || rounds % tuning::kRoundsBetweenTrials == 0, skyShare_};
    }

    void transfer(Archive& archive) {
        archive.weight(skyShare_, 1);
        saving_.transfer(archive);
        cost_.transfer(archive);
    }

private:
    double skyShare_ = 0;
    /// Per sample: the rays that it would take to remove as much variance, and its own cost.
    RunningMean saving_, cost_;
};

} // namespace rjmlt
