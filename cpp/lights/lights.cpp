#include "lights/lights.h"

#include <utility>

namespace rjmlt {
namespace {

double powerOf(const LightModels::Variant& model) {
    return std::visit([](const auto& light) { return light.power(); }, model);
}

} // namespace

int Lights::add(std::string_view kind, LightParameters& parameters) {
    return add(LightModels::make(kind, parameters));
}

int Lights::add(const Geometry& geometry, const Shape& shape) {
    return add(AreaLight(geometry, shape));
}

int Lights::add(LightModels::Variant model) {
    if (!(powerOf(model) > 0)) return -1;
    const LightType type = std::visit([]<class L>(const L&) { return L::kType; }, model);
    lights_.push_back({std::move(model), type});
    return count() - 1;
}

bool Lights::removeDistant() {
    return std::erase_if(lights_, [](const Light& light) { return light.isDistant(); }) > 0;
}

void Lights::commit(const BoundingSphere& bounds) {
    if (lights_.empty()) return;
    std::vector<double> weights;
    double total = 0;
    for (Light& light : lights_) {
        if (light.type == LightType::Infinite) skies_.push_back(static_cast<int>(weights.size()));
        std::visit([&](auto& model) { model.setSceneBounds(bounds); }, light.model);
        total += weights.emplace_back(powerOf(light.model));
    }
    // Power is a poor measure of a light's share of the image: most of a sky's never gets indoors.
    // So the probability is 3/4 of the share of the power, plus 1/4 shared evenly.
    for (double& weight : weights) weight = 0.75 * weight / total + 0.25 / count();
    choice_ = Discrete(weights);
    for (size_t i = 0; i < lights_.size(); ++i) {
        lights_[i].chance = choice_.pdf(i);
        lights_[i].mixed = lights_[i].type == LightType::Infinite && skies_.size() > 1;
    }
}

void Lights::samplePoint(Numbers numbers, Point& point) const {
    const size_t light = count() == 1 ? 0 : choice_.sample(numbers.choice).index;
    samplePoint(static_cast<int>(light), numbers.u, point);
}

void Lights::samplePoint(int light, Vec2 u, Point& point) const {
    std::visit([&](const auto& model) { model.samplePoint(u, point); }, at(light).model);
    assign(light, point);
}

LightSource Lights::ownSource(int light, const Point& point) const {
    const LightSource own = visit(light, [&](const auto& model) { return model.source(point); });
    return {own.color, own.pdf * chance(light)};
}

[[gnu::flatten, gnu::noinline]] LightSource Lights::mixedSource(const Point& point) const {
    LightSource sum;
    for (const int sky : skies_) {
        const LightSource part = ownSource(sky, point);
        sum = {sum.color + part.color, sum.pdf + part.pdf};
    }
    return sum;
}

[[gnu::noinline]] double Lights::dimming(const Point& point) const {
    return solids_->lampFactor(point) / cameraFactor_;
}

LightSource Lights::source(const Point& point) const {
    LightSource found = isMixed(point.light) ? mixedSource(point) : ownSource(point.light, point);
    if (solids_ != nullptr) [[unlikely]] {
        found.color *= dimming(point);
    }
    return found;
}

Numbers Lights::invertPoint(const Point& point, Rng& rng) const {
    const auto pdf = [&](int sky) { return ownSource(sky, point).pdf; };
    const int light = isSky(point.light) ? pickByDensity(skies_, pdf, rng) : point.light;
    return {choice_.invert({static_cast<size_t>(light), rng.uniform()}),
            visit(light, [&](const auto& model) { return model.invertPoint(point, rng); })};
}

Vec3 Lights::sampleRay(const Point& point, Vec2 u, Vec3& origin) const {
    return visit(point, [&](const auto& model) { return model.sampleRay(point, u, origin); });
}

LightEmission Lights::emission(const Point& point, const Vec3& w) const {
    return visit(point, [&](const auto& model) { return model.emission(point, w); });
}

Vec2 Lights::invertRay(const Point& point, const Vec3& w, const Vec3& through) const {
    return visit(point, [&](const auto& model) { return model.invertRay(point, w, through); });
}

} // namespace rjmlt
