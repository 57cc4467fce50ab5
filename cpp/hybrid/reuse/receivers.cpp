#include "hybrid/reuse/receivers.h"

namespace rjmlt {
namespace {

Lanes meanOf(const Lanes3& color) { return (color.x + color.y + color.z) * (1.0F / 3); }

/// Rounds to whole numbers, and adds a constant. No float that large has a fraction.
Lanes3 cellOf(const Lanes3& v) { return v + broadcast({0x1.8p23, 0x1.8p23, 0x1.8p23}); }

void addTo(double* sums, Lanes values) {
    using Doubles = double __attribute__((vector_size(8 * kLanes)));
    Doubles wide;
    std::memcpy(&wide, sums, sizeof wide);
    wide += __builtin_convertvector(values, Doubles);
    std::memcpy(sums, &wide, sizeof wide);
}

} // namespace

void Receivers::begin(size_t i, double weight, double walks) {
    receivers_[i].walks = walks;
    receivers_[i].index = 0;
    receivers_[i].weight = weight;
    keys_[i] = 0;
    for (auto& channel : light_) channel[i] = 0;
}

std::optional<Rgb> Receivers::set(size_t i, const Subpath& camera, const Weights& weights) {
    Receiver& to = receivers_[i];
    const Vertex& vertex = camera.last();
    const Point& x = vertex.point;
    to.index = canReceive(x) ? camera.size() - 1 : -1;
    if (to.index < 0) return {};
    to.wi = x.frame.toLocal(vertex.back);
    // The weight of a sample along the normal is the albedo if x is Lambertian, and else near it.
    const Response r = x.bsdf().evaluate({to.wi, {0, 0, 1}, false, Transport::Radiance});
    const Rgb albedo = r.pdf > 1e-6 ? r.value * (1 / r.pdf) : Rgb(0.5);
    to.lambertian = isLambertian(x) && r.pdf > 1e-6 && !(x.onSurface() && x.shape->sided);
    to.throughput = to.lambertian ? vertex.throughput * albedo : vertex.throughput;
    to.survival = vertex.survival;
    to.curved = x.onSurface() && x.shape->curved;
    if (!to.lambertian || to.curved || hasMedia_) to.x = x;
    to.bounces.clear();
    for (int j = 0; j < to.index; ++j) {
        to.bounces.push_back(densities_->cameraBounce(camera, j, weights.rates()));
    }
    to.bounces.push_back(densities_->bounce(x, 0, vertex.toPrevious, 0, false));

    const auto narrow = [](double value) { return static_cast<float>(value); };
    shadows_.set(i, x);
    // A black x ends its walk, so it is no technique and matches no owner.
    if (!to.throughput.isBlack()) keys_[i] = narrow(4096.0 * vertex.depth + to.index);
    const bool opaque = x.onSurface() && !x.shape->transmits;
    sides_[i] = opaque ? narrow(dot(x.normal, vertex.back)) : 0;
    inMedium_[i] = x.onSurface() ? 0 : 1;
    if (hasMedia_) {
        const bool twoSides = x.onSurface() && !opaque;
        to.front = tracer_.mediumLeaving(x, twoSides ? x.normal : vertex.back);
        to.back = twoSides ? tracer_.mediumLeaving(x, -x.normal) : to.front;
    }
    lambertian_[i] = to.lambertian ? 1 : 0;
    survivals_[i] = narrow(to.survival);
    sampleWeights_[i] = narrow(to.weight);
    relativeWeights_[i] = narrow(to.weight / weights.brightness());
    limits_[i] = narrow(weights.limit());
    const double mostGain = plan_->mostReuseGain(ceilingAt(x, to.index));
    mostGains_[i] = narrow(mostGain);
    if (hasSky_) {
        skyLimits_[i] = narrow(weights.limit(mostGain, to.index == 1 && x.onSurface()));
        takesSky_[i] = canReceiveSky(x, to.index) ? 1 : 0;
    }
    neighbours_[i] =
        narrow(to.index == 1 && x.onSurface() ? plan_->neighbours(vertex.pdf) : kEndlessNeighbours);
    shadingNormals_.set(i, x.frame.n);
    throughputs_.set(i, to.throughput.wide());
    return vertex.throughput * albedo;
}

inline Lanes Receivers::scatter(size_t first, const Lanes3& w, LaneMask wanted, size_t owner) {
    const Lanes side = sides_.load(first);
    wanted &= (keys_.load(first) == keys_[owner]) &
              ((side == 0) | (side * dot(shadows_.normals(first), w) > 0));
    const LaneMask lambertian = lambertian_.load(first) > 0;
    // An isotropic phase function has the density of a Lambertian surface at this cosine.
    const Lanes cosine = inMedium_.load(first) > 0
                             ? broadcast(0.25)
                             : maximum(dot(shadingNormals_.load(first), w), Lanes{});
    Lanes pdf = (wanted & lambertian) != 0 ? cosine * static_cast<float>(kInvPi) : Lanes{};
    weights_.store(first, throughputs_.load(first));
    forEachLane(wanted & ~lambertian, [&](size_t lane) {
        const Receiver& to = receivers_[first + lane];
        const Response r = to.x.bsdf().evaluate(
            {to.wi, to.x.frame.toLocal(w.at(lane)), false, Transport::Radiance});
        const Rgb value = to.throughput * r.value;
        if (!(r.pdf > 1e-30) || value.isBlack()) return;
        weights_.set(first + lane, (value * (1 / r.pdf)).wide());
        pdf[lane] = static_cast<float>(r.pdf);
        reversePdfsAtX_[first + lane] = static_cast<float>(r.reversePdf);
    });
    return pdf;
}

inline const Medium* Receivers::mediumOf(size_t i, const Vec3& w) const {
    const Receiver& to = receivers_[i];
    return to.front == to.back || dot(shadows_.normals(i).at(0), w) > 0 ? to.front : to.back;
}

Lanes Receivers::attenuate(size_t first, const Lanes3& w, Lanes distances, LaneMask wanted,
                           const Medium* medium, const Point& to) {
    const Lanes3 origins = shadows_.positions(first);
    Lanes arrivals{};
    forEachLane(wanted, [&](size_t lane) {
        if (mediumOf(first + lane, w.at(lane)) != medium) return;
        if (medium == nullptr) {
            arrivals[lane] = 1;
            return;
        }
        const auto [weight, arrival] =
            Tracer::flightThrough(*medium, origins.at(lane), w.at(lane), distances[lane], to);
        const Vec3 arriving = weights_.at(first + lane) * weight.wide();
        // A walk that arrives with no colour left shares nothing, so it is no technique.
        if (!(arrival > 1e-30 && maxAbs(arriving) > 0)) return;
        arrivals[lane] = static_cast<float>(arrival);
        weights_.set(first + lane, arriving * (1 / arrival));
    });
    return arrivals;
}

void Receivers::link(Range block, size_t owner, const Point& y, const Vec3& toOwner,
                     bool toPhoton) {
    target_ = y.onSurface() ? Target::Surface : Target::Medium;
    reflected_ = false;
    // Both normals point away from the owner. y must show the others the same side.
    const auto away = [&](const Vec3& n) { return broadcast(dot(n, toOwner) > 0 ? -n : n); };
    const Lanes3 target = broadcast(y.p), normal = away(y.normal), shadingNormal = away(y.frame.n);
    // A walk sampled the BSDF at y for its own direction, so it is a technique only for samples
    // that see y from a similar one: from the same cell of a grid over the directions.
    const double angle = y.material->similarWithin();
    const Lanes perCell = broadcast(isLambertian(y) ? 0 : 1 / (tuning::kDirectionCell * angle));
    for (size_t i = block.first; i < block.end; i += kLanes) {
        const Lanes3 step = target - shadows_.positions(i);
        const Lanes inverseSquare = 1 / dot(step, step);
        toY_.store(i, step * squareRoot(inverseSquare));
        pdfs_.store(i, inverseSquare);
    }
    const Lanes3 ownCell = cellOf(broadcast(toY_.at(owner)) * perCell);
    for (size_t i = block.first; i < block.end; i += kLanes) {
        const Lanes3 w = toY_.load(i), cell = cellOf(w * perCell);
        LaneMask wanted = firstLanes(block.end - i) & (cell.x == ownCell.x) &
                          (cell.y == ownCell.y) & (cell.z == ownCell.z);
        const Lanes inverseSquare = pdfs_.load(i);
        Lanes pdf = inverseSquare;
        if (y.onSurface()) {
            const Lanes cosine = dot(normal, w);
            wanted &= (cosine > 0) & (dot(shadingNormal, w) > 0);
            pdf *= cosine;
        }
        pdf *= scatter(i, w, wanted, owner);
        if (toPhoton) {
            forEachLane((pdf > 0) & (lambertian_.load(i) == 0), [&](size_t lane) {
                if (narrowness(reversePdfsAtX_[i + lane], false) == 1) pdf[lane] = 0;
            });
        }
        if (hasMedia_) pdf *= attenuate(i, w, 1 / squareRoot(inverseSquare), pdf > 0, y.medium, y);
        pdfs_.store(i, pdf < std::numeric_limits<float>::max() ? pdf : Lanes{});
        pdfRatios_.store(i, broadcast(1));
    }
    // The owner's own walk has shown that nothing is in its way.
    shadows_.zeroBlocked(y, toOwner, block.first, block.end, owner, pdfs_);
}

void Receivers::linkToSky(Range block, size_t owner, const Point& sky, Rgb radiance, double pdf) {
    target_ = Target::Sky;
    reflected_ = false;
    const Lanes3 w = broadcast(sky.p), color = broadcast(radiance.wide());
    const Lanes endless = broadcast(std::numeric_limits<double>::infinity());
    for (size_t i = block.first; i < block.end; i += kLanes) {
        Lanes scattering =
            scatter(i, w, firstLanes(block.end - i) & (takesSky_.load(i) > 0), owner);
        if (hasMedia_) {
            scattering *= attenuate(i, w, endless, scattering > 0, mediumOf(owner, sky.p), sky);
        }
        const Lanes both = scattering + static_cast<float>(pdf), share = scattering / both;
        const Lanes3 weight = weights_.load(i) * share;
        // A sample that reflects none of the sky's colours never reports it, so it is no technique.
        pdfs_.store(i, dot(weight, color) > 0 ? both : Lanes{});
        weights_.store(i, weight);
        pdfRatios_.store(i, share);
    }
    shadows_.zeroBlocked(sky, {}, block.first, block.end, owner, pdfs_);
}

void Receivers::reflect(Range block, const Point& y, const Vec3& toOwner, const Vec3& toLight) {
    reflected_ = true;
    const Response own = scatterAt(y, toOwner, toLight);
    const Rgb inverse = inverseOrZero(own.value);
    const double inversePdf = own.pdf > 0 ? 1 / own.pdf : 0;
    for (size_t i = block.first; i < block.end; ++i) {
        if (!(pdfs_[i] > 0)) continue;
        const Response r = scatterAt(y, -toY_.at(i), toLight);
        reflections_.set(i, (Rgb(weights_.at(i)) * (r.value * inverse)).wide());
        pdfRatios_[i] = own.pdf > 0 ? static_cast<float>(r.pdf * inversePdf) : 1;
        reversePdfsAtY_[i] = static_cast<float>(r.reversePdf);
    }
}

Densities Receivers::densitiesAt(size_t i, const Point& y, const Caustic& caustic) const {
    const Receiver& to = receivers_[i];
    const PhotonCounts& counts = densities_->counts();
    const Vec3 w = toY_.at(i), step = y.p - shadows_.positions(i).at(0);
    const bool onSurface = inMedium_[i] == 0;
    const double atY =
        reflected_ ? reversePdfsAtY_[i] : lambertianPdf(y.onSurface(), dot(y.frame.n, w));
    double toX =
        atY * (onSurface ? std::abs(dot(shadows_.normals(i).at(0), w)) : 1) / dot(step, step);
    if (y.medium != nullptr) {
        toX *= Tracer::flightThrough(*y.medium, y.p, -w, length(step), to.x).arrival;
    }
    if (to.curved) toX *= Terminator::stopChance(tracer_.scene().geometry, to.x, w);
    DensitySums sums = caustic.sums;
    sums.fixUnit(caustic.toLight);
    sums.add(densities_->bounce(y, caustic.toLight * pdfRatios_[i], toX, atY, false), counts);

    const double atX = to.lambertian ? lambertianPdf(onSurface, to.wi.z) : reversePdfsAtX_[i];
    Bounce x = to.bounces.back();
    x.toLight = pdfs_[i];
    x.toCamera *= atX;
    x.narrowness = narrowness(atX, false);
    if (!sums.settled()) sums.add(x, counts);
    for (size_t j = to.bounces.size() - 1; j > 0 && !sums.settled(); --j) {
        sums.add(to.bounces[j - 1], counts);
    }
    return sums.total();
}

void Receivers::divide(Range block, const Point& y, const Caustic& caustic) {
    // Between Lambertian vertices, all densities are in proportion to that of the link, up to the
    // most that a connection's kernel allows. So most receivers have the same shares.
    const double kernel = PathDensities::kernelSize(densities_->connectionRadiusAt(y.p), true);
    const double mostPdf = reflected_ ? 0 : square(tuning::kWidestConnection) / kernel;
    std::optional<size_t> common;
    for (size_t i = block.first; i < block.end; ++i) {
        if (!(pdfs_[i] > 0)) continue;
        const bool isCommon = lambertian_[i] > 0 && pdfs_[i] < mostPdf;
        if (isCommon && common) {
            for (Array* values : {&shares_, &parts_, &weightFactors_, &leastWeights_}) {
                (*values)[i] = (*values)[*common];
            }
            continue;
        }
        if (isCommon) common = i;
        const Densities densities = densitiesAt(i, y, caustic);
        const bool traced = densities.traced > 0;
        shares_[i] = traced ? toFloat(rjmlt::divide(densities).traced) : 0;
        parts_[i] = toFloat(densities.parts(receivers_[i].walks).first);
        weightFactors_[i] = toFloat(caustic.density / densities.traced);
        leastWeights_[i] = toFloat(densities.leastWeight);
    }
}

double Receivers::density(Range block) const {
    Lanes sums{};
    for (size_t i = block.first; i < block.end; i += kLanes) {
        sums += firstLanes(block.end - i) ? pdfs_.load(i) : Lanes{};
    }
    return sumOf(sums);
}

Receivers::Given Receivers::give(Range block, double density, const Light& light, double gain,
                                 bool divided) {
    const Lanes3 value = broadcast(light.value.wide()), ownWeight = broadcast(light.weight.wide());
    const Lanes least = broadcast(light.leastWeight), scattered = broadcast(light.scattered);
    const Lanes inverseDensity = broadcast(1 / density);
    const Array& limits = target_ == Target::Sky ? skyLimits_ : limits_;
    // Scaled down, so that the sum cannot overflow.
    constexpr float kScale = 0x1p-12F;
    Lanes sums{}, squares{};
    for (size_t i = block.first; i < block.end; i += kLanes) {
        const Lanes pdf = pdfs_.load(i), pdfRatio = pdfRatios_.load(i);
        const LaneMask linked = (pdf > 0) & firstLanes(block.end - i);
        const Lanes3 prefix = weights().load(i);

        // The share is that of the path as each receiver would have traced it.
        Lanes share = broadcast(1), part = pdf * inverseDensity;
        Lanes weight = meanOf(prefix * ownWeight) * survivals_.load(i);
        if (divided) {
            share = shares_.load(i);
            part *= parts_.load(i);
            weight = maximum(weight * weightFactors_.load(i), leastWeights_.load(i));
        } else {
            weight = maximum(weight, least * pdfRatio) / (1 + scattered * (pdfRatio - 1));
        }
        if (const Lanes limit = limits.load(i); bitsOf(linked & (weight > limit)) != 0) {
            const Lanes neighbours =
                target_ == Target::Surface ? neighbours_.load(i) : broadcast(kEndlessNeighbours);
            share = keptShare(
                share, weight,
                limit * reuseGain(minimum(broadcast(gain), mostGains_.load(i)), neighbours, pdf));
        }
        share *= part;

        const Lanes3 given = prefix * share * value;
        const Lanes mean = meanOf(given);
        const LaneMask counts = linked & (mean <= std::numeric_limits<float>::max());
        addTo(&light_[0][i], counts ? given.x : Lanes{});
        addTo(&light_[1][i], counts ? given.y : Lanes{});
        addTo(&light_[2][i], counts ? given.z : Lanes{});
        sums += counts ? mean * (kScale * sampleWeights_.load(i)) : Lanes{};
        const Lanes relative = counts ? mean * relativeWeights_.load(i) : Lanes{};
        squares += relative * relative;
    }
    return {sumOf(sums) / kScale, sumOf(squares)};
}

double Receivers::give(size_t i, Rgb value) {
    if (!std::isfinite(value.mean())) return 0;
    for (size_t c = 0; c < 3; ++c) light_[c][i] += value[static_cast<int>(c)];
    return value.mean() * receivers_[i].weight;
}

} // namespace rjmlt
