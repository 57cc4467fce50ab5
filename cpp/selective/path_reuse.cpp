#include "selective/path_reuse.h"

namespace rjmlt {

void PathReuse::beginSample() {
    if (samples_.size() == count_) samples_.emplace_back();
    Sample& sample = samples_[count_++];
    sample.index = 0;
    sample.shares = false;
    sample.firstSuffix = sample.endSuffix = suffixes_.size();
}

void PathReuse::visit(Subpath& camera) {
    Sample& sample = samples_[count_ - 1];
    const int index = camera.size() - 1;
    const Vertex& vertex = camera.last();
    if (sample.index == 0) {
        if (!hasWideLobe(vertex.point)) return;
        sample.x = vertex;
        sample.wi = vertex.point.frame.toLocal(vertex.back);
        sample.index = index;
        sample.limit = plan_->threshold(camera.film, true) * plan_->brightness.at(camera.film);
        return;
    }
    if (index != sample.index + 1 || camera[index - 1].specular || !canBeShared(vertex.point) ||
        vertex.passage.crossings > 0) {
        return;
    }
    const double grey = vertex.throughput.max();
    if (!(grey > 0 && std::isfinite(grey))) return;
    sample.shares = true;
    sample.y = vertex.point;
    sample.fromY = vertex.back;
    sample.tint = vertex.throughput * (1 / grey);
    // The roulette on the way to y is part of the suffix. Weights are without any roulette.
    sample.valueScale = sample.x.survival / (vertex.survival * grey);
    sample.weightScale = 1 / (vertex.survival * grey);
    camera.setThroughput(Rgb(grey));
}

void PathReuse::add(Suffix suffix) {
    Sample& sample = samples_[count_ - 1];
    suffix.value *= sample.valueScale;
    suffix.weight *= sample.weightScale;
    suffixes_.push_back(suffix);
    sample.endSuffix = suffixes_.size();
}

void PathReuse::link(size_t owner) {
    const Sample& from = samples_[owner];
    const Point& y = from.y;
    const double side = dot(y.normal, from.fromY), shadingSide = dot(y.frame.n, from.fromY);
    links_.clear();
    targets_.clear();
    const auto tryLink = [&](size_t index) {
        const Sample& to = samples_[index];
        // The depth limit must leave the suffix the same room, and y must show it the same side.
        if (to.index != from.index || to.x.depth != from.x.depth) return false;
        const Point& x = to.x.point;
        const Vec3 step = y.p - x.p;
        const double inverseSquare = 1 / dot(step, step);
        const Vec3 w = step * std::sqrt(inverseSquare);
        const double cosine = -dot(y.normal, w);
        if (!(cosine * side > 0 && -dot(y.frame.n, w) * shadingSide > 0 && to.x.canLeave(w))) {
            return false;
        }
        const Response r = x.material->evaluate(
            x.texture, {to.wi, x.frame.toLocal(w), false, Transport::Radiance});
        const double toArea = std::abs(cosine) * inverseSquare;
        const Rgb value = to.x.throughput * r.value * toArea;
        if (!(r.pdf > 0) || value.isBlack()) return false;
        links_.push_back({index, value, r.pdf * toArea, -w});
        return true;
    };
    for (size_t index = 0; index < count_; ++index) {
        if (index != owner && tryLink(index)) targets_.push_back(&samples_[index].x.point);
    }
    visible_.resize(targets_.size());
    view_->scene->geometry.findVisible(y, targets_, visible_);
    rays_ += targets_.size();
    size_t kept = 0;
    for (size_t i = 0; i < links_.size(); ++i) {
        if (visible_[i] != 0) links_[kept++] = links_[i];
    }
    links_.resize(kept);
    tryLink(owner); // Its own walk has shown that nothing is in the way.
}

/// A walk is a technique only for those samples that see y from a similar direction, as it sampled
/// the BSDF at y for its own. The links that y's own walk is no technique for are dropped.
void PathReuse::sumDensities(const Sample& from) {
    const double angle = from.y.material->traits().similarWithin;
    if (angle == Traits::kLambertian) {
        double sum = 0;
        for (const Link& link : links_) sum += link.pdf;
        for (Link& link : links_) link.density = sum;
        return;
    }
    const double leastCosine = 1 - square(angle) / 2;
    for (Link& link : links_) {
        if (!(dot(link.toX, from.fromY) > leastCosine)) continue;
        for (const Link& other : links_) {
            link.density += dot(link.toX, other.toX) > leastCosine ? other.pdf : 0;
        }
    }
    std::erase_if(links_, [](const Link& link) { return link.density == 0; });
}

void PathReuse::evaluateAtY(const Sample& from, const Vec3& direction) {
    const Point& y = from.y;
    const Vec3 wo = y.frame.toLocal(direction);
    const auto evaluate = [&](const Vec3& toX) {
        return y.material->evaluate(y.texture,
                                    {y.frame.toLocal(toX), wo, false, Transport::Radiance});
    };
    const Response own = evaluate(from.fromY);
    const Rgb inverse = own.value.map([](float f) { return f > 1e-30F ? 1 / f : 0.0F; });
    for (Link& link : links_) {
        const Response r = evaluate(link.toX);
        link.bsdfRatio = r.value * inverse;
        link.pdfRatio = own.pdf > 0 ? r.pdf / own.pdf : 1;
    }
}

void PathReuse::resolve(std::span<Rgb> light, std::span<const double> weights,
                        std::vector<double>& byLength) {
    for (size_t owner = 0; owner < count_; ++owner) {
        const Sample& from = samples_[owner];
        if (from.firstSuffix == from.endSuffix) continue;
        link(owner);
        sumDensities(from);
        const bool lambertian = from.y.material->traits().similarWithin == Traits::kLambertian;
        Vec3 evaluated;
        for (const Suffix& suffix :
             std::span(suffixes_).subspan(from.firstSuffix, from.endSuffix - from.firstSuffix)) {
            if (!lambertian && maxAbs(suffix.direction - evaluated) > 0) {
                evaluateAtY(from, evaluated = suffix.direction);
            }
            double sum = 0;
            for (const Link& link : links_) {
                const Sample& to = samples_[link.sample];
                // The split is that of the path as sample `to` would have traced it.
                const Rgb prefix = link.value * link.bsdfRatio;
                const double weight =
                    std::max((prefix * suffix.weight).mean() * to.x.survival / link.pdf,
                             suffix.leastWeight * link.pdfRatio) /
                    (1 + suffix.scattered * (link.pdfRatio - 1));
                const Rgb value =
                    prefix * suffix.value * (RoundPlan::keptShare(weight, to.limit) / link.density);
                if (!std::isfinite(value.mean())) continue;
                light[link.sample] += value;
                sum += value.mean() * weights[link.sample];
            }
            const auto length = static_cast<size_t>(suffix.length);
            if (byLength.size() <= length) byLength.resize(length + 1);
            byLength[length] += sum;
        }
    }
    count_ = 0;
    suffixes_.clear();
}

} // namespace rjmlt
