#include "lights/light_sampler.h"

#include <utility>

namespace rjmlt {

/// Calls `use` with the sampler of one emitter of an area light.
template <class Use>
auto DirectLightSampler::withEmitter(const Entry& entry, uint32_t emitter, Use use) const {
    if (entry.rectangle >= 0) return use(rectangles_[static_cast<size_t>(entry.rectangle)]);
    const Shape& shape = *entry.shape;
    if (shape.kind == Shape::Kind::Quadric) return use(QuadricEmitter(*geometry_, shape));
    return use(TriangleEmitter(*geometry_, shape.first + (emitter - entry.first)));
}

DirectLightSampler::DirectLightSampler(const Geometry& geometry, const Lights& lights)
    : geometry_(&geometry), lights_(&lights) {
    std::vector<EmitterBounds> emitters;
    std::vector<double> chances;
    double bvhChance = 0;
    for (int light = 0; light < lights.count(); ++light) {
        if (!lights.isDistant(light)) {
            addEmitters(light, emitters);
            bvhChance += lights.chance(light);
            continue;
        }
        const Lights::Model& model = lights.model(light);
        const auto* map = std::get_if<EnvironmentLight>(&model);
        entries_.push_back({nullptr, static_cast<uint32_t>(distant_.size())});
        distant_.push_back({light, !std::holds_alternative<DirectionalLight>(model),
                            map != nullptr ? std::optional(map->compensated()) : std::nullopt});
        chances.push_back(lights.chance(light));
    }
    chances.push_back(bvhChance);
    choice_ = Discrete(chances);
    bvh_ = LightBvh(std::move(emitters), lightOf_.size());
}

void DirectLightSampler::addEmitters(int light, std::vector<EmitterBounds>& emitters) {
    Entry& entry = entries_.emplace_back(Entry{nullptr, static_cast<uint32_t>(lightOf_.size())});
    const auto add = [&](EmitterBounds bounds) {
        bounds.light = light;
        bounds.index = static_cast<uint32_t>(lightOf_.size());
        lightOf_.push_back(light);
        if (bounds.intensity > 0) emitters.push_back(bounds);
    };
    if (const auto* spot = std::get_if<SpotLight>(&lights_->model(light))) {
        EmitterBounds bounds(spot->position, 0, spot->meanIntensity());
        bounds.aim(spot->frame.n, 1 - spot->cone.drop, 1);
        add(bounds);
        return;
    }
    entry.shape = &std::get<AreaLight>(lights_->model(light)).shape();
    const auto rectangle = RectangleEmitter::of(*geometry_, *entry.shape);
    if (rectangle) {
        entry.rectangle = static_cast<int>(rectangles_.size());
        rectangles_.push_back(*rectangle);
    }
    for (uint32_t i = 0; i < (rectangle ? 1 : entry.shape->count); ++i) {
        add(withEmitter(entry, entry.first + i, [](const auto& part) { return part.bounds(); }));
    }
}

uint32_t DirectLightSampler::emitterOf(const Point& light) const {
    const Entry& entry = entries_[static_cast<size_t>(light.light)];
    const bool whole = entry.shape == nullptr || entry.rectangle >= 0;
    return entry.first + (whole ? 0 : light.primitive - entry.shape->first);
}

bool DirectLightSampler::sample(const Point& receiver, Numbers numbers, Point& light,
                                double& pdf) const {
    pdf = 1;
    if (!distant_.empty()) {
        const Discrete::Choice choice = choice_.sample(numbers.choice);
        if (choice.index < distant_.size()) {
            pdf = sampleDistant(choice.index, numbers.u, light);
            return pdf > 0;
        }
        numbers.choice = choice.rest;
        pdf = choice_.pdf(choice.index);
    }
    const std::optional<LightBvh::Choice> choice = bvh_.sample(receiver, numbers.choice);
    if (!choice) return false;
    pdf *= choice->probability;
    const int index = lightOf_[choice->emitter];
    const Entry& entry = entries_[static_cast<size_t>(index)];
    if (entry.shape == nullptr) {
        lights_->samplePoint(index, numbers, light);
        return true;
    }
    pdf *= withEmitter(entry, choice->emitter,
                       [&](const auto& part) { return part.sample(receiver.p, numbers.u, light); });
    lights_->assign(index, light);
    return pdf > 0;
}

double DirectLightSampler::pdf(const Point& receiver, const Point& light) const {
    const Entry& entry = entries_[static_cast<size_t>(light.light)];
    if (light.kind == Point::Kind::Distant) {
        return distantPdf(entry.first, light) + otherSkiesPdf(entry.first, light);
    }
    const uint32_t emitter = emitterOf(light);
    const double chance = choice_.pdf(distant_.size()) * bvh_.probability(receiver, emitter);
    if (entry.shape == nullptr || chance == 0) return chance;
    return chance * withEmitter(entry, emitter,
                                [&](const auto& part) { return part.pdf(receiver.p, light); });
}

Numbers DirectLightSampler::invert(const Point& receiver, const Point& light, Rng& rng) const {
    if (light.kind == Point::Kind::Distant) return invertDistant(light, rng);
    const Entry& entry = entries_[static_cast<size_t>(light.light)];
    const uint32_t emitter = emitterOf(light);
    const double choice =
        choice_.invert({distant_.size(), bvh_.invert(receiver, emitter, rng.uniform())});
    if (entry.shape == nullptr) return {choice, rng.uniform2()};
    return {choice, withEmitter(entry, emitter,
                                [&](const auto& part) { return part.invert(receiver.p, light); })};
}

double DirectLightSampler::sampleDistant(size_t index, Vec2 u, Point& light) const {
    const Distant& distant = distant_[index];
    if (!distant.compensated) {
        lights_->samplePoint(distant.light, {0, u}, light);
        return distantPdf(index, light) + otherSkiesPdf(index, light);
    }
    const double pdf = distant.compensated->sampleWithPdf(u, light);
    lights_->assign(distant.light, light);
    return choice_.pdf(index) * pdf + otherSkiesPdf(index, light);
}

double DirectLightSampler::distantPdf(size_t index, const Point& light) const {
    const Distant& distant = distant_[index];
    if (distant.compensated) return choice_.pdf(index) * distant.compensated->pdf(light);
    const auto* cap = std::get_if<CapLight>(&lights_->model(distant.light));
    return choice_.pdf(index) * (cap != nullptr ? cap->pdf(light) : 1);
}

double DirectLightSampler::otherSkiesPdf(size_t index, const Point& light) const {
    if (!distant_[index].isSky) return 0;
    double sum = 0;
    for (size_t i = 0; i < distant_.size(); ++i) {
        if (i != index && distant_[i].isSky) sum += distantPdf(i, light);
    }
    return sum;
}

Numbers DirectLightSampler::invertDistant(const Point& light, Rng& rng) const {
    size_t picked = entries_[static_cast<size_t>(light.light)].first;
    if (distant_[picked].isSky) {
        double total = 0;
        for (size_t i = 0; i < distant_.size(); ++i) {
            const double pdf = distant_[i].isSky ? distantPdf(i, light) : 0;
            if (firstByShare(pdf, total, rng)) picked = i;
            total += pdf;
        }
    }
    const Distant& distant = distant_[picked];
    const auto invertOn = [&](const auto& model) { return model.invert(light, rng); };
    const Numbers inner = distant.compensated ? invertOn(*distant.compensated)
                                              : std::visit(invertOn, lights_->model(distant.light));
    return {choice_.invert({picked, inner.choice}), inner.u};
}

} // namespace rjmlt
