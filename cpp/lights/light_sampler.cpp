#include "lights/light_sampler.h"

#include <utility>

namespace rjmlt {

DirectLightSampler::DirectLightSampler(const Lights& lights) : lights_(&lights) {
    std::vector<EmitterBounds> bright;
    std::vector<double> chances;
    double bvhChance = 0;
    for (int light = 0; light < lights.count(); ++light) {
        if (lights.isDistant(light)) {
            places_.push_back(static_cast<uint32_t>(distant_.size()));
            distant_.push_back(light);
            chances.push_back(lights.chance(light));
            continue;
        }
        places_.push_back(static_cast<uint32_t>(emitters_.size()));
        bvhChance += lights.chance(light);
        for (EmitterBounds& bounds :
             lights.visit(light, [](const auto& model) { return model.emitters(); })) {
            bounds.light = light;
            bounds.index = static_cast<uint32_t>(emitters_.size());
            emitters_.push_back({light, bounds.index - places_.back()});
            if (bounds.intensity > 0) bright.push_back(bounds);
        }
    }
    chances.push_back(bvhChance);
    choice_ = Discrete(chances);
    bvh_ = LightBvh(std::move(bright), emitters_.size());
}

bool DirectLightSampler::sample(const Point& receiver, Numbers numbers, Point& light,
                                double& pdf) const {
    if (!sampleOne(receiver, numbers, light, pdf)) return false;
    if (lights_->isMixed(light.light)) pdf += otherSkiesPdf(receiver, light);
    return true;
}

bool DirectLightSampler::sampleOne(const Point& receiver, Numbers numbers, Point& light,
                                   double& pdf) const {
    Discrete::Choice choice{0, numbers.choice};
    double chance = 1;
    if (!distant_.empty()) {
        choice = choice_.sample(numbers.choice);
        chance = choice_.pdf(choice.index);
    }
    Emitter emitter{};
    if (choice.index < distant_.size()) {
        emitter.light = distant_[choice.index];
    } else {
        const std::optional<LightBvh::Choice> leaf = bvh_.sample(receiver, choice.rest);
        if (!leaf) return false;
        emitter = emitters_[leaf->emitter];
        chance *= leaf->probability;
    }
    pdf = chance * lights_->visit(emitter.light, [&](const auto& model) {
        return model.sampleDirect(emitter.index, receiver.p, numbers.u, light);
    });
    lights_->assign(emitter.light, light);
    return pdf > 0;
}

double DirectLightSampler::pdf(const Point& receiver, const Point& light) const {
    const bool distant = light.kind == Point::Kind::Distant;
    const uint32_t place = placeOf(light.light);
    const double own = lights_->visit(light, [&](const auto& model) {
        const double chance = distant
                                  ? choice_.pdf(place)
                                  : choice_.pdf(distant_.size()) *
                                        bvh_.probability(receiver, place + model.emitterOf(light));
        return chance == 0 ? 0 : chance * model.directPdf(receiver.p, light);
    });
    return distant && lights_->isMixed(light.light) ? own + otherSkiesPdf(receiver, light) : own;
}

Numbers DirectLightSampler::invert(const Point& receiver, const Point& light, Rng& rng) const {
    const auto skyPdf = [&](int other) {
        return lights_->isSky(other) ? distantPdf(other, receiver, light) : 0;
    };
    const int picked =
        lights_->isSky(light.light) ? pickByDensity(distant_, skyPdf, rng) : light.light;
    const double rest = rng.uniform();
    return lights_->visit(picked, [&](const auto& model) {
        const uint32_t place = placeOf(picked) + model.emitterOf(light);
        const Discrete::Choice choice =
            lights_->isDistant(picked)
                ? Discrete::Choice{place, rest}
                : Discrete::Choice{distant_.size(), bvh_.invert(receiver, place, rest)};
        return Numbers{choice_.invert(choice), model.invertDirect(receiver.p, light, rng)};
    });
}

double DirectLightSampler::distantPdf(int light, const Point& receiver, const Point& point) const {
    return choice_.pdf(placeOf(light)) * lights_->visit(light, [&](const auto& model) {
        return model.directPdf(receiver.p, point);
    });
}

[[gnu::noinline]] double DirectLightSampler::otherSkiesPdf(const Point& receiver,
                                                           const Point& point) const {
    double sum = 0;
    for (const int sky : lights_->skies()) {
        if (sky != point.light) sum += distantPdf(sky, receiver, point);
    }
    return sum;
}

} // namespace rjmlt
