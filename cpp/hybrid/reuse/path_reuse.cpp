// The half of `PathReuse` that records a group's walks.
#include "hybrid/reuse/path_reuse.h"

namespace rjmlt {

void PathReuse::beginSample(unsigned morton, double weight, double walks) {
    receivers_.begin(count_, weight, walks);
    samples_[count_++] = {morton};
}

void PathReuse::setReceiver(const Subpath& camera, const Weights& weights) {
    const double brightness = weights.brightness();
    const std::optional<Rgb> color = receivers_.set(current_, camera, weights);
    if (!color) return;
    const Receiver& to = receivers_[current_];
    const double reflected = to.weight * color->mean();
    GroupSums& sums = sums_[sumsOf(to)];
    sums.count += 1;
    sums.glossy += to.lambertian ? 0 : 1;
    sums.inMedia += to.front != nullptr ? 1 : 0;
    sums.brightness += brightness;
    sums.reflected += reflected;
    sums.relative += to.weight / brightness;
    sums.relativeReflected += reflected / brightness;
}

void PathReuse::visit(Subpath& camera, const Weights& weights) {
    if (receivers_[current_].index != 0) {
        beginDonor(camera, false);
    } else if (hasWideLobe(camera.last().point)) {
        setReceiver(camera, weights);
    }
}

/// If the last vertex of `camera` is a y that can be shared.
void PathReuse::beginDonor(Subpath& camera, bool atPhoton) {
    const Receiver& own = receivers_[current_];
    const int index = camera.size() - 1;
    const Vertex& vertex = camera.last();
    if (index != own.index + 1 || camera[index - 1].specular || !canBeShared(vertex.point) ||
        vertex.passage.crossings > 0) {
        return;
    }
    const double grey = vertex.throughput.max();
    if (!(grey > 0 && std::isfinite(grey))) return;
    samples_[current_].donor = static_cast<int>(donors_.size());
    // The roulette on the way to y is part of the suffix. Weights are without any roulette.
    const double weightScale = 1 / (vertex.survival * grey);
    donors_.emplace_back(current_, atPhoton, vertex.point, vertex.back,
                         vertex.throughput * (1 / grey), own.survival * weightScale, weightScale);
    camera.setThroughput(Rgb(grey));
}

void PathReuse::add(Suffix suffix) {
    Donor& donor = donors_[static_cast<size_t>(samples_[current_].donor)];
    suffix.value *= donor.valueScale;
    suffix.weight *= donor.weightScale;
    int& link = donor.lastSuffix < 0 ? donor.firstSuffix
                                     : suffixes_[static_cast<size_t>(donor.lastSuffix)].next;
    link = donor.lastSuffix = static_cast<int>(suffixes_.size());
    suffixes_.push_back(suffix);
}

void PathReuse::add(Suffix suffix, const Receivers::Caustic& caustic) {
    suffix.caustic = static_cast<int>(caustics_.size());
    caustics_.push_back(caustic);
    add(suffix);
}

void PathReuse::add(const SkyLight& light) { skyLights_.emplace_back(light).sample = current_; }

} // namespace rjmlt
