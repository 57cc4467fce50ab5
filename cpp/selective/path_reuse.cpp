// The half of `PathReuse` that records a group's walks.
#include "selective/path_reuse.h"

namespace rjmlt {

void PathReuse::beginSample(unsigned morton, double weight) {
    if (donors_.size() == count_) {
        receivers_.emplace_back();
        donors_.emplace_back();
    }
    receivers_[count_].index = 0;
    receivers_[count_].weight = weight;
    Donor& donor = donors_[count_++];
    donor.morton = morton;
    donor.shares = false;
    donor.firstSuffix = donor.endSuffix = suffixes_.size();
}

void PathReuse::setReceiver(const Subpath& camera) {
    Receiver& to = receivers_[count_ - 1];
    const Vertex& vertex = camera.last();
    const Point& x = vertex.point;
    to.index = canReceive(x) ? camera.size() - 1 : -1;
    if (to.index < 0) return;
    to.depth = vertex.depth;
    to.wi = x.frame.toLocal(vertex.back);
    to.side = x.shape->transmits ? 0 : dot(x.normal, vertex.back);
    // The weight of a sample along the normal is the albedo if x is Lambertian, and else near it.
    const Response r =
        x.material->evaluate(x.texture, {to.wi, {0, 0, 1}, false, Transport::Radiance});
    const Rgb albedo = r.pdf > 1e-6 ? r.value * (1 / r.pdf) : Rgb(0.5);
    to.lambertian = isLambertian(x) && r.pdf > 1e-6 && !x.shape->sided;
    to.throughput = to.lambertian ? vertex.throughput * albedo : vertex.throughput;
    to.survival = vertex.survival;
    to.x = x; // After the evaluation, which has cached the texture's colour.

    const double level = plan_->brightness.at(camera.film);
    to.limit = plan_->threshold(camera.film) * level;
    if (view_->scene->lights.sky() >= 0) {
        to.skyLimit = plan_->threshold(camera.film, RoundPlan::Reuse::Sky, to.index == 1) * level;
    }
    const double reflected = to.weight * (vertex.throughput * albedo).mean();
    GroupSums& sums = sums_[sumsOf(to)];
    sums.count += 1;
    sums.glossy += to.lambertian ? 0 : 1;
    sums.brightness += level;
    sums.reflected += reflected;
    sums.relative += to.weight / level;
    sums.relativeReflected += reflected / level;
}

void PathReuse::visit(Subpath& camera) {
    const Receiver& own = receivers_[count_ - 1];
    const int index = camera.size() - 1;
    const Vertex& vertex = camera.last();
    if (own.index == 0) {
        if (hasWideLobe(vertex.point)) setReceiver(camera);
        return;
    }
    if (index != own.index + 1 || camera[index - 1].specular || !canBeShared(vertex.point) ||
        vertex.passage.crossings > 0) {
        return;
    }
    const double grey = vertex.throughput.max();
    if (!(grey > 0 && std::isfinite(grey))) return;
    Donor& donor = donors_[count_ - 1];
    donor.shares = true;
    donor.y = vertex.point;
    donor.fromY = vertex.back;
    donor.tint = vertex.throughput * (1 / grey);
    // The roulette on the way to y is part of the suffix. Weights are without any roulette.
    donor.valueScale = own.survival / (vertex.survival * grey);
    donor.weightScale = 1 / (vertex.survival * grey);
    camera.setThroughput(Rgb(grey));
}

void PathReuse::add(Suffix suffix) {
    Donor& donor = donors_[count_ - 1];
    suffix.value *= donor.valueScale;
    suffix.weight *= donor.weightScale;
    suffixes_.push_back(suffix);
    donor.endSuffix = suffixes_.size();
}

void PathReuse::add(SkyLight light) {
    light.sample = count_ - 1;
    skyLights_.push_back(light);
}

} // namespace rjmlt
