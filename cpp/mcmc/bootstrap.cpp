#include "mcmc/bootstrap.h"

#include <numeric>

#include "mcmc/chain.h"

namespace rjmlt {

void Start::transfer(Archive& archive, int maxDepth) {
    archive.integer(seed, UINT64_MAX);
    Technique read = technique;
    archive.integer(read.light, static_cast<uint64_t>(maxDepth));
    archive.integer(read.camera, static_cast<uint64_t>(maxDepth + 1 - read.light));
    require(read.camera >= 1 && read.length() >= 1, "a technique is out of range");
    technique = read;
    archive.weight(weight);
}

std::vector<Finding> Bootstrap::run(uint64_t seed, uint64_t count) {
    std::vector<Finding> starts;
    Rng rng(seed);
    for (uint64_t i = 0; i < count; ++i) {
        const uint64_t sample = streamSeed(seed, i);
        double whole = 0;
        found_.clear();
        paths_.run(walker_, SeededBlocks(sample), [&](const Connection& connection) {
            const double importance =
                importanceOf(connection.weighted(), connection.film, *raster_);
            if (!std::isfinite(importance)) {
                ++nonFinite_;
                return;
            }
            const auto length = static_cast<size_t>(connection.technique.length());
            if (starts.size() <= length) starts.resize(length + 1);
            // Weighted reservoir sampling, with a reservoir of one path.
            Start& start = starts[length];
            if (firstByShare(importance, start.weight, rng)) {
                start.seed = sample;
                start.technique = connection.technique;
            }
            start.weight += importance;
            whole += importance;
            found_.emplace_back(length, importance);
        });
        for (const auto& [length, part] : found_) starts[length].sizes.addPart(part, whole);
    }
    std::erase_if(starts, [](const Start& start) { return start.weight == 0; });
    return starts;
}

uint64_t spreadingStride(uint64_t count) {
    auto stride = static_cast<uint64_t>(static_cast<double>(count) / std::numbers::phi);
    while (std::gcd(stride, count) != 1) ++stride;
    return stride;
}

std::vector<size_t> resample(std::span<const double> weights, uint64_t count, double u) {
    const Discrete distribution(weights);
    const uint64_t stride = spreadingStride(count);
    std::vector<size_t> picked(count);
    for (uint64_t i = 0; i < count; ++i) {
        const double place =
            static_cast<double>(i * stride % count) / static_cast<double>(count) + u;
        picked[i] = distribution.sample(unitInterval(place - std::floor(place))).index;
    }
    return picked;
}

} // namespace rjmlt
