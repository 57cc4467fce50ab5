// The half of `PathReuse` that gives each walk's light to the other samples.
#include "selective/path_reuse.h"

namespace rjmlt {
namespace {

/// The cost of a link between Lambertian vertices, in rays. Each other BSDF adds as much again.
constexpr double kLinkCost = 1.0 / 3;
/// Neighbours do not see quite the same, so n pixels lower the variance only by this power of n.
constexpr double kGainExponent = 0.55;
/// The side of a cell of similar directions, over `Traits::similarWithin`.
constexpr double kDirectionCell = 2.5;
/// Photons' light cannot choose its level, as the merging radius depends on the donor's x.
constexpr unsigned kMergeLevel = 4;

Rgb inverseOrZero(Rgb value) {
    return value.map([](float f) { return f > 1e-30F ? 1 / f : 0.0F; });
}

Response scatterAt(const Point& y, const Vec3& toX, const Vec3& toLight) {
    return y.material->evaluate(
        y.texture, {y.frame.toLocal(toX), y.frame.toLocal(toLight), false, Transport::Radiance});
}

/// The hue that a point reflects far from its highlight, with a mean of one half. A channel that
/// only the highlight has could underflow for one donor and not for another, so it must not count.
Rgb typicalAlbedo(const Point& y) {
    const Rgb value =
        y.material->evaluate(y.texture, {{0, 0, 1}, {0.96, 0, 0.28}, false, Transport::Radiance})
            .value;
    return value.mean() > 1e-20 ? value * (0.5 / value.mean()) : Rgb(0.5);
}

} // namespace

inline Response PathReuse::Receiver::scatter(const Vec3& w) const {
    if (side != 0 && !(side * dot(x.normal, w) > 0)) return {};
    if (lambertian) {
        const double pdf = std::max(dot(x.frame.n, w), 0.0) * kInvPi;
        return {throughput * pdf, pdf};
    }
    const Response r =
        x.material->evaluate(x.texture, {wi, x.frame.toLocal(w), false, Transport::Radiance});
    return {throughput * r.value, r.pdf};
}

double PathReuse::linkCost(const Receiver& own, bool evaluatesY) const {
    const GroupSums& sums = sums_[sumsOf(own)];
    return kLinkCost * ((evaluatesY ? 2 : 1) + sums.glossy / sums.count);
}

/// Light of the relative weight w that n pixels share has the variance w^2 / n^`kGainExponent`.
/// This is log2 of the n at which that, plus the price of n links, is least.
unsigned PathReuse::levelFor(double weight, double cost) const {
    const double level =
        std::log2(kGainExponent * square(weight) / (plan_->price * cost)) / (1 + kGainExponent);
    return static_cast<unsigned>(std::fmin(std::fmax(level + 0.5, 0.0), kTopLevel));
}

/// A suffix counts with the weight that it would have if y were Lambertian, as that does not depend
/// on the donor's x. It also counts the light that the walk found before it, whose links it can
/// use.
void PathReuse::chooseLevels(size_t owner, std::span<Suffix> suffixes) const {
    const Donor& donor = donors_[owner];
    const GroupSums& sums = sums_[sumsOf(receivers_[owner])];
    const bool lambertian = isLambertian(donor.y);
    const double cost = linkCost(receivers_[owner], !lambertian);
    const Rgb albedo = lambertian ? Rgb(1) : typicalAlbedo(donor.y);
    double weight = 0;
    Rgb bsdfRatio(1);
    double pdfRatio = 1;
    Vec3 direction;
    for (Suffix& suffix : suffixes) {
        if (!lambertian && maxAbs(suffix.direction - direction) > 0) {
            direction = suffix.direction;
            const Response own = scatterAt(donor.y, donor.fromY, direction);
            const double diffuse = std::abs(dot(donor.y.frame.n, direction)) * kInvPi;
            bsdfRatio = inverseOrZero(own.value) * albedo * diffuse;
            pdfRatio = own.pdf > 0 ? diffuse / own.pdf : 1;
            weight = 0; // Another donor's BSDF might be zero in the earlier direction.
        }
        weight += std::max((suffix.weight * bsdfRatio).mean() * sums.relativeReflected,
                           suffix.leastWeight * pdfRatio * sums.relative) /
                  (sums.count * (1 + suffix.scattered * (pdfRatio - 1)));
        suffix.level = std::max(levelFor(weight, cost), suffix.merged ? kMergeLevel : 0);
    }
}

std::pair<size_t, size_t> PathReuse::block(const Donor& donor, unsigned level) const {
    const unsigned first = donor.morton >> level << level;
    return {firstAt_[first], firstAt_[first + (1U << level)]};
}

void PathReuse::link(size_t owner, unsigned level) {
    const Donor& donor = donors_[owner];
    const Receiver& own = receivers_[owner];
    const Point& y = donor.y;
    const double side = dot(y.normal, donor.fromY), shadingSide = dot(y.frame.n, donor.fromY);
    // A walk sampled the BSDF at y for its own direction, so it is a technique only for samples
    // that see y from a similar one: from the same cell of a grid over the directions.
    const double angle = y.material->traits().similarWithin;
    const auto cellOf = [&, perCell = 1 / (kDirectionCell * angle)](const Vec3& w) {
        return Vec3{std::rint(w.x * perCell), std::rint(w.y * perCell), std::rint(w.z * perCell)};
    };
    const Vec3 ownCell = cellOf(normalize(y.p - own.x.p));
    links_.clear();
    const auto [first, end] = block(donor, level);
    for (size_t sample = first; sample < end; ++sample) {
        const Receiver& to = receivers_[sample];
        if (!to.matches(own)) continue;
        const Point& x = to.x;
        const Vec3 step = y.p - x.p;
        const double inverseSquare = 1 / dot(step, step);
        const Vec3 w = step * std::sqrt(inverseSquare);
        const double cosine = -dot(y.normal, w);
        // y must show it the same side.
        if (!(cosine * side > 0 && -dot(y.frame.n, w) * shadingSide > 0) ||
            (angle != Traits::kLambertian && sample != owner && maxAbs(cellOf(w) - ownCell) > 0)) {
            continue;
        }
        const Response r = to.scatter(w);
        const double toArea = std::abs(cosine) * inverseSquare;
        const Rgb value = r.value * toArea;
        if (r.pdf > 0 && !value.isBlack()) links_.push_back({value, r.pdf * toArea, sample, -w});
    }
    keepVisibleLinks(y, owner, linkCost(own, !isLambertian(y)));
}

void PathReuse::keepVisibleLinks(const Point& y, size_t owner, double cost) {
    targets_.clear();
    for (const Link& link : links_) {
        // The donor's own walk has shown that nothing is in its way.
        if (link.sample != owner) targets_.push_back(&receivers_[link.sample].x);
    }
    visible_.resize(targets_.size());
    view_->scene->geometry.findVisible(y, targets_, visible_);
    rays_ += targets_.size();
    cost_ += cost * static_cast<double>(targets_.size());
    size_t kept = 0, ray = 0;
    for (const Link& link : links_) {
        if (link.sample == owner || visible_[ray++] != 0) links_[kept++] = link;
    }
    links_.resize(kept);
}

void PathReuse::share(size_t owner, std::span<const Suffix> suffixes, UnitOutput& out) {
    const Donor& donor = donors_[owner];
    std::vector<double>& byLength = out.brightness;
    const auto [first, end] = block(donor, suffixes[0].level);
    const std::span links(std::ranges::lower_bound(links_, first, {}, &Link::sample),
                          std::ranges::lower_bound(links_, end, {}, &Link::sample));
    double density = 0;
    for (const Link& link : links) density += link.pdf;
    Suffix all; // The sum of their values, and a bound on their weights.
    for (const Suffix& suffix : suffixes) {
        all.value += suffix.value;
        all.weight += suffix.weight;
        all.leastWeight = std::max(all.leastWeight, suffix.leastWeight);
        byLength.resize(std::max(byLength.size(), static_cast<size_t>(suffix.length) + 1));
    }
    const bool lambertian = isLambertian(donor.y);
    const Response own =
        lambertian ? Response{} : scatterAt(donor.y, donor.fromY, suffixes[0].direction);
    const Rgb inverse = inverseOrZero(own.value);
    const RoundPlan::Reuse kind = RoundPlan::reuseAt(donor.y);
    const double gain = plan_->reuseGain(kind);
    const double inverseDensity = 1 / density;

    Vec3 prefixes; // The weighted sum of the prefixes that take all of every suffix.
    double unshared = 0, squares = 0;
    for (const Link& link : links) {
        const Receiver& to = receivers_[link.sample];
        Rgb prefix = link.value;
        double pdfRatio = 1;
        if (!lambertian) {
            const Response r = scatterAt(donor.y, link.toX, suffixes[0].direction);
            prefix *= r.value * inverse;
            if (own.pdf > 0) pdfRatio = r.pdf / own.pdf;
        }
        // The split is that of the path as sample `to` would have traced it.
        const auto weightOf = [&](const Suffix& suffix) {
            return std::max((prefix * suffix.weight).mean() * to.survival,
                            suffix.leastWeight * pdfRatio * link.pdf);
        };
        const double limit = to.limit * gain * link.pdf;
        const Rgb share = prefix * inverseDensity;
        const Rgb whole = share * all.value;
        squares += square(whole.mean());
        if (link.sample == owner) unshared = whole.mean() * density / link.pdf;
        Vec3& light = results_[link.sample];
        if (weightOf(all) <= limit * std::min(pdfRatio, 1.0) && std::isfinite(whole.mean())) {
            light = light + whole.wide();
            prefixes = prefixes + share.wide() * to.weight;
            continue;
        }
        for (const Suffix& suffix : suffixes) {
            const double weight = weightOf(suffix) / (1 + suffix.scattered * (pdfRatio - 1));
            const Rgb value = share * suffix.value * RoundPlan::keptShare(weight, limit);
            if (!std::isfinite(value.mean())) continue;
            light = light + value.wide();
            byLength[static_cast<size_t>(suffix.length)] += value.mean() * to.weight;
        }
    }
    for (const Suffix& suffix : suffixes) {
        byLength[static_cast<size_t>(suffix.length)] += dot(prefixes, suffix.value.wide()) / 3;
    }
    // The gain matters for the paths that are about as bright as the threshold that it sets.
    const double weight = unshared / (receivers_[owner].limit * RoundPlan::kGlossyReuseGain);
    if (kind == RoundPlan::Reuse::Glossy && weight > 1.0 / 3) {
        out.glossyReuse.add(std::fmin(squares / square(unshared), 1.0), std::min(weight, 1.0));
    }
}

void PathReuse::share(const SkyLight& light, UnitOutput& out) {
    std::vector<double>& byLength = out.brightness;
    const Receiver& own = receivers_[light.sample];
    byLength.resize(std::max(byLength.size(), static_cast<size_t>(own.index) + 2));
    const auto give = [&](size_t sample, Rgb value) {
        if (!std::isfinite(value.mean())) return;
        results_[sample] = results_[sample] + value.wide();
        byLength[static_cast<size_t>(own.index) + 1] += value.mean() * receivers_[sample].weight;
    };
    const GroupSums& sums = sums_[sumsOf(own)];
    // Its weight at a Lambertian x that it reaches at 60 degrees.
    constexpr double kTypicalPdf = kInvPi / 2;
    const double weight = light.radiance.mean() * sums.reflected / sums.brightness * kTypicalPdf /
                          (light.pdf + kTypicalPdf);
    // A weight that most samples have adds little variance, as under an open sky.
    const double rare = weight > 0 ? square(weight) / (weight + plan_->skyShare) : 0;
    const unsigned level = levelFor(rare, linkCost(own, false));
    out.skyLight += light.unshared.mean() * own.weight * sums.count / sums.brightness;
    if (level == 0) {
        give(light.sample, light.unshared);
        return;
    }
    links_.clear();
    const auto [first, end] = block(donors_[light.sample], level);
    for (size_t sample = first; sample < end; ++sample) {
        const Receiver& to = receivers_[sample];
        if (!to.matches(own)) continue;
        const Response r = to.scatter(light.sky.p);
        // A sample that reflects none of the sky's colours never reports it, so it is no technique.
        const Rgb value = r.value * light.radiance;
        if (!value.isBlack()) links_.push_back({value, r.pdf + light.pdf, sample, {}});
    }
    keepVisibleLinks(light.sky, light.sample, linkCost(own, false));
    double density = 0;
    for (const Link& link : links_) density += link.pdf;
    for (const Link& link : links_) {
        const Receiver& to = receivers_[link.sample];
        // The split is that of the path as sample `to` would have traced it.
        const double least =
            to.index == 1 ? 0 : kRouletteThreshold * light.radiance.mean() * (link.pdf - light.pdf);
        const double kept = RoundPlan::keptShare(std::max(link.value.mean() * to.survival, least),
                                                 to.skyLimit * link.pdf);
        give(link.sample, link.value * (kept / (density * light.survival)));
    }
}

std::span<const Vec3> PathReuse::resolve(UnitOutput& out) {
    results_.assign(count_, {});
    for (size_t morton = 0, sample = 0; morton < firstAt_.size(); ++morton) {
        while (sample < count_ && donors_[sample].morton < morton) ++sample;
        firstAt_[morton] = sample;
    }
    for (size_t owner = 0; owner < count_; ++owner) {
        const Donor& donor = donors_[owner];
        std::span rest =
            std::span(suffixes_).subspan(donor.firstSuffix, donor.endSuffix - donor.firstSuffix);
        if (rest.empty()) continue;
        chooseLevels(owner, rest);
        link(owner, std::ranges::max(rest, {}, &Suffix::level).level);
        const bool lambertian = isLambertian(donor.y);
        while (!rest.empty()) {
            size_t alike = 1;
            while (alike < rest.size() && rest[alike].level == rest[0].level &&
                   (lambertian || maxAbs(rest[alike].direction - rest[0].direction) == 0)) {
                ++alike;
            }
            share(owner, rest.first(alike), out);
            rest = rest.subspan(alike);
        }
    }
    for (const SkyLight& light : skyLights_) share(light, out);
    out.pathTracerCost += std::exchange(cost_, 0);
    skyLights_.clear();
    count_ = 0;
    sums_ = {};
    suffixes_.clear();
    return results_;
}

} // namespace rjmlt
