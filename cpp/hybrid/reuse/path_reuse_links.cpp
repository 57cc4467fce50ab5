// The half of `PathReuse` that gives each walk's light to the other samples.
#include "hybrid/reuse/path_reuse.h"

namespace rjmlt {
namespace {

/// The hue that a point reflects far from its highlight, with a mean of one half. A channel that
/// only the highlight has could underflow for one donor and not for another, so it must not count.
Rgb typicalAlbedo(const Point& y) {
    if (!y.onSurface()) return Rgb(1);
    const Rgb value =
        y.bsdf().evaluate({{0, 0, 1}, {0.96, 0, 0.28}, false, Transport::Radiance}).value;
    return value.mean() > 1e-20 ? value * (0.5 / value.mean()) : Rgb(0.5);
}

/// The factors that would make the BSDF at y, and its density, those of a Lambertian one.
struct AsDiffuse {
    Rgb bsdfRatio{1};
    double pdfRatio = 1;

    AsDiffuse() = default;
    AsDiffuse(const Point& y, const Vec3& toX, const Vec3& toLight, Rgb albedo) {
        const Response own = scatterAt(y, toX, toLight);
        const double diffuse = lambertianPdf(y.onSurface(), dot(y.frame.n, toLight));
        bsdfRatio = inverseOrZero(own.value) * albedo * diffuse;
        pdfRatio = own.pdf > 0 && diffuse > 0 ? diffuse / own.pdf : 1;
    }
};

} // namespace

double PathReuse::linkCost(const Receiver& own, bool evaluatesY) const {
    const GroupSums& sums = sums_[sumsOf(own)];
    const double evaluations = (evaluatesY ? 1 : 0) + (sums.glossy + sums.inMedia) / sums.count;
    return tuning::kLinkCost + tuning::kEvaluationCost * evaluations;
}

/// Light of the relative weight w that n pixels share has the variance w^2 / n^`kGainExponent`.
/// This is log2 of the n at which that, plus the price of n links, is least.
unsigned PathReuse::levelFor(double weight, double cost) const {
    const double level = std::log2(tuning::kGainExponent * square(weight) / (plan_->price * cost)) /
                         (1 + tuning::kGainExponent);
    return static_cast<unsigned>(std::fmin(std::fmax(level + 0.5, 0.0), kTopLevel));
}

/// A suffix counts with the weight that it would have if y were Lambertian, as that does not depend
/// on the donor's x. It also counts the light that the walk found before it, whose links it can
/// use.
void PathReuse::chooseLevels(const Donor& donor, std::span<Suffix> suffixes) const {
    const size_t owner = donor.owner;
    const GroupSums& sums = sums_[sumsOf(receivers_[owner])];
    const bool lambertian = isLambertian(donor.y);
    const double cost = linkCost(receivers_[owner], !lambertian);
    const Rgb albedo = lambertian ? Rgb(1) : typicalAlbedo(donor.y);
    double weight = 0;
    AsDiffuse diffuse;
    Vec3 direction;
    for (Suffix& suffix : suffixes) {
        if (suffix.estimator != Estimator::PathTracing) {
            // Whether a walk finds a photon may depend on its x, so that sways no other level.
            Rgb own = suffix.weight;
            if (!lambertian) {
                const AsDiffuse ratios(donor.y, donor.fromY, suffix.direction, albedo);
                own *= ratios.bsdfRatio * (donor.atPhoton ? 1 : 1 / ratios.pdfRatio);
            }
            suffix.level = levelFor(own.mean() * sums.relativeReflected / sums.count, cost);
            continue;
        }
        if (!lambertian && maxAbs(suffix.direction - direction) > 0) {
            direction = suffix.direction;
            diffuse = {donor.y, donor.fromY, direction, albedo};
            weight = 0; // Another donor's BSDF might be zero in the earlier direction.
        }
        weight += std::max((suffix.weight * diffuse.bsdfRatio).mean() * sums.relativeReflected,
                           suffix.leastWeight * diffuse.pdfRatio * sums.relative) /
                  (sums.count * (1 + suffix.scattered * (diffuse.pdfRatio - 1)));
        suffix.level = levelFor(weight, cost);
    }
}

Receivers::Range PathReuse::block(size_t sample, unsigned level) const {
    const unsigned first = samples_[sample].morton >> level << level;
    return {firstAt_[first], firstAt_[first + (1U << level)]};
}

void PathReuse::record(size_t owner, const Suffix& suffix, bool shared, Receivers::Given given,
                       UnitOutput& out) {
    CellCaustics& caustics = samples_[owner].caustics;
    caustics.gathering += given.squares * suffix.concentration;
    if (suffix.estimator == Estimator::Connections) caustics.connections += given.squares;
    const bool reused = shared && suffix.estimator == Estimator::PathTracing;
    out.addLight(reused ? Estimator::PathReuse : suffix.estimator, suffix.length, given.sum,
                 given.squares);
}

void PathReuse::keep(size_t owner, const Suffix& suffix, UnitOutput& out) {
    record(owner, suffix, false,
           {receivers_.give(owner, suffix.unshared), receivers_.squared(owner, suffix.unshared)},
           out);
}

void PathReuse::share(const Donor& donor, std::span<const Suffix> suffixes, UnitOutput& out) {
    const size_t owner = donor.owner;
    if (suffixes[0].level == 0) {
        for (const Suffix& suffix : suffixes) keep(owner, suffix, out);
        return;
    }
    const Receivers::Range links = block(owner, suffixes[0].level);
    const double density = receivers_.density(links);
    if (!(density > 0)) return;
    if (!isLambertian(donor.y)) {
        receivers_.reflect(links, donor.y, donor.fromY, suffixes[0].direction);
    }
    const double gain = plan_->mostReuseGain(ceilingAt(donor.y));
    for (const Suffix& suffix : suffixes) {
        const bool caustic = suffix.caustic >= 0;
        if (caustic) {
            receivers_.divide(links, donor.y, caustics_[static_cast<size_t>(suffix.caustic)]);
        }
        Receivers::Light light = suffix;
        if (suffix.estimator == Estimator::Merging) light.weight = {}; // Chains take none of it.
        const Receivers::Given given = receivers_.give(links, density, light, gain, caustic);
        record(owner, suffix, true, given, out);
        out.reuse.add(receivers_.squared(owner, suffix.unshared), given.squares);
    }
}

void PathReuse::share(const SkyLight& light, UnitOutput& out) {
    const Receiver& own = receivers_[light.sample];
    const GroupSums& sums = sums_[sumsOf(own)];
    const double weight = light.radiance.mean() * sums.reflected / sums.brightness * kTypicalPdf /
                          (light.pdf + kTypicalPdf);
    // A weight that most samples have adds little variance, as under an open sky.
    const double rare = weight > 0 ? square(weight) / (weight + plan_->reuse.skyShare) : 0;
    const unsigned level = levelFor(rare, linkCost(own, false));
    out.reuse.skyLight += light.unshared.mean() * own.weight * sums.count / sums.brightness;
    if (level == 0) {
        out.addLight(Estimator::PathTracing, own.index + 1,
                     receivers_.give(light.sample, light.unshared));
        return;
    }
    const Receivers::Range links = block(light.sample, level);
    const uint64_t raysBefore = rays();
    receivers_.linkToSky(links, light.sample, light.sky, light.radiance, light.pdf);
    out.reuse.cost += linkCost(own, false) * static_cast<double>(rays() - raysBefore);
    const double density = receivers_.density(links);
    if (!(density > 0)) return;
    const Receivers::Light arriving{light.radiance * (1 / light.survival), light.radiance,
                                    own.index == 1 ? 0 : kRouletteThreshold * light.radiance.mean(),
                                    0};
    const Receivers::Given given = receivers_.give(links, density, arriving, 1, false);
    out.addLight(Estimator::PathReuse, own.index + 1, given.sum, given.squares);
    out.reuse.add(receivers_.squared(light.sample, light.unshared), given.squares);
}

void PathReuse::resolve(UnitOutput& out) {
    for (size_t morton = 0, sample = 0; morton < firstAt_.size(); ++morton) {
        while (sample < count_ && samples_[sample].morton < morton) ++sample;
        firstAt_[morton] = sample;
    }
    for (const Donor& donor : donors_) {
        const size_t owner = donor.owner;
        ofDonor_.clear();
        for (int i = donor.firstSuffix; i >= 0; i = ofDonor_.back().next) {
            ofDonor_.push_back(suffixes_[static_cast<size_t>(i)]);
        }
        std::span rest(ofDonor_);
        if (rest.empty()) continue;
        chooseLevels(donor, rest);
        const bool lambertian = isLambertian(donor.y);
        if (const unsigned level = std::ranges::max(rest, {}, &Suffix::level).level; level > 0) {
            const uint64_t raysBefore = rays();
            receivers_.link(block(owner, level), owner, donor.y, donor.fromY, donor.atPhoton);
            out.reuse.cost +=
                linkCost(receivers_[owner], !lambertian) * static_cast<double>(rays() - raysBefore);
        }
        while (!rest.empty()) {
            size_t alike = 1;
            while (alike < rest.size() && rest[alike].level == rest[0].level &&
                   (lambertian || maxAbs(rest[alike].direction - rest[0].direction) == 0)) {
                ++alike;
            }
            share(donor, rest.first(alike), out);
            rest = rest.subspan(alike);
        }
    }
    for (const SkyLight& light : skyLights_) share(light, out);
    skyLights_.clear();
    count_ = 0;
    sums_ = {};
    suffixes_.clear();
    caustics_.clear();
    donors_.clear();
}

} // namespace rjmlt
