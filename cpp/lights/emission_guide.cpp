#include "lights/emission_guide.h"

namespace rjmlt {
namespace {

/// The share of each density that stays unguided, to find light that no sample has shown yet.
constexpr double kUnguidedShare = 0.2;

/// Fits a quadtree, moves each point at random by up to half its leaf, and fits again. That blurs
/// the density, so that it has no cliff at a cell's edge beside the points.
Quadtree fitBlurred(std::vector<Vec2> points) {
    const Quadtree sharp(points, kUnguidedShare);
    Rng rng(points.size());
    for (Vec2& p : points) {
        const double size = sharp.leafSize(p);
        const auto jitter = [&](double x) {
            return 1 - std::abs(1 - std::abs(x + size * (rng.uniform() - 0.5)));
        };
        p = {jitter(p.x), jitter(p.y)};
    }
    return {std::move(points), kUnguidedShare};
}

} // namespace

EmissionSample EmissionSample::of(const Lights& lights, const Point& point, const Vec3& w,
                                  const Vec3& through, double weight) {
    return {weight, point.light, unitSquare(lights.invertRay(point, w, through))};
}

void transferEmission(Archive& archive, std::vector<EmissionSample>& samples,
                      const Lights& lights) {
    archive.list(samples, [&](EmissionSample& sample) {
        archive.weight(sample.weight);
        archive.integer(sample.light, static_cast<uint64_t>(lights.count()));
        require(sample.light < lights.count(), "there is no such light");
        archive.weight(sample.u.x, 1);
        archive.weight(sample.u.y, 1);
    });
}

EmissionGuide::EmissionGuide(const Lights& lights, std::span<const EmissionSample> samples)
    : lights_(&lights), guided_(static_cast<size_t>(lights.count())) {
    std::vector<double> chances, groupChances(guided_.size());
    for (int light = 0; light < lights.count(); ++light) {
        groups_.push_back(static_cast<size_t>(lights.isSky(light) ? lights.sky() : light));
        groupChances[groups_.back()] += chances.emplace_back(lights.chance(light));
    }
    unguidedChoice_ = Discrete(chances);

    std::vector<std::vector<Vec2>> points(guided_.size());
    for (const EmissionSample& sample : samples) {
        points[groups_[static_cast<size_t>(sample.light)]].push_back(sample.u);
    }
    // A few samples say little, so they get less than the whole guided share.
    const auto count = static_cast<double>(samples.size());
    const double sharePerSample = (1 - kUnguidedShare) / (count + 8);
    for (size_t group = 0; group < guided_.size(); ++group) {
        const double share = sharePerSample * static_cast<double>(points[group].size());
        guided_[group].ratio = 1 - sharePerSample * count;
        if (points[group].empty()) continue;
        guided_[group].ratio += share / groupChances[group];
        guided_[group].fitted = true;
        guided_[group].rays = fitBlurred(std::move(points[group]));
    }
    for (size_t light = 0; light < chances.size(); ++light) {
        chances[light] *= guided_[groups_[light]].ratio;
    }
    choice_ = Discrete(chances);
}

void EmissionGuide::samplePoint(Numbers numbers, Point& point) const {
    lights_->samplePoint(static_cast<int>(choice_.sample(numbers.choice).index), numbers.u, point);
}

Numbers EmissionGuide::invertPoint(const Point& point, Rng& rng) const {
    const Numbers unguided = lights_->invertPoint(point, rng);
    return {choice_.invert(unguidedChoice_.sample(unguided.choice)), unguided.u};
}

} // namespace rjmlt
