#include "lights/lights.h"

#include <utility>

namespace rjmlt {
namespace {

double powerOf(const Lights::Model& model) {
    return std::visit([](const auto& light) { return light.power(); }, model);
}

/// Chooses between emitting from the front and from the back.
Coin sideChoice(const Shape& shape) { return {shape.emitsBothWays ? 0.5 : 1}; }

bool isSky(const Lights::Model& model) {
    return std::visit([]<class L>(const L&) { return SkyModel<L>; }, model);
}

bool isAtInfinity(const Lights::Model& model) {
    return isSky(model) || std::holds_alternative<DirectionalLight>(model);
}

} // namespace

int Lights::add(Model model) {
    if (!(powerOf(model) > 0)) return -1;
    if (isSky(model)) skies_.push_back(count());
    lights_.push_back({std::move(model)});
    return count() - 1;
}

bool Lights::isDistant(int light) const { return isAtInfinity(model(light)); }

bool Lights::removeDistant() {
    skies_.clear();
    return std::erase_if(lights_, [](const Light& light) { return isAtInfinity(light.model); }) > 0;
}

void Lights::commit(const BoundingSphere& bounds) {
    bounds_ = bounds;
    if (lights_.empty()) return;
    std::vector<double> weights;
    double total = 0;
    for (int light = 0; light < count(); ++light) {
        const double crossSection = isDistant(light) ? kPi * square(bounds.radius) : 1;
        weights.push_back(powerOf(model(light)) * crossSection);
        total += weights.back();
    }
    // Power is a poor measure of a light's share of the image: most of a sky's never gets indoors.
    // So the probability is 3/4 of the share of the power, plus 1/4 shared evenly.
    for (double& weight : weights) weight = 0.75 * weight / total + 0.25 / count();
    choice_ = Discrete(weights);
}

void Lights::samplePoint(Numbers numbers, Point& point) const {
    const Discrete::Choice choice =
        count() == 1 ? Discrete::Choice{0, numbers.choice} : choice_.sample(numbers.choice);
    samplePoint(static_cast<int>(choice.index), {choice.rest, numbers.u}, point);
}

void Lights::samplePoint(int light, Numbers numbers, Point& point) const {
    std::visit([&](const auto& model) { model.sample(numbers, point); }, at(light).model);
    assign(light, point);
}

Lights::Source Lights::skySource(int light, const Point& point) const {
    Source source;
    std::visit(
        [&]<class L>(const L& model) {
            if constexpr (SkyModel<L>) source.color = model.radiance(point, source.pdf);
        },
        at(light).model);
    source.pdf *= chance(light);
    return source;
}

Lights::Source Lights::source(const Point& point) const {
    const Model& model = at(point.light).model;
    if (const auto* area = std::get_if<AreaLight>(&model)) {
        return {point.texture.color(*point.shape->emission) * point.shape->emissionScale,
                chance(point.light) * area->pdf(point)};
    }
    if (const auto* directional = std::get_if<DirectionalLight>(&model)) {
        return {directional->irradiance, chance(point.light)};
    }
    if (const auto* spot = std::get_if<SpotLight>(&model)) {
        return {spot->intensity, chance(point.light)};
    }
    Source sum;
    for (const int sky : skies_) {
        const Source part = skySource(sky, point);
        sum = {sum.color + part.color, sum.pdf + part.pdf};
    }
    return sum;
}

/// Picks which sky of the mixture made a direction, in proportion to its density there.
int Lights::pickSkyByDensity(const Point& point, Rng& rng) const {
    int picked = skies_.front();
    double total = 0;
    for (const int sky : skies_) {
        const double pdf = skySource(sky, point).pdf;
        if (firstByShare(pdf, total, rng)) picked = sky;
        total += pdf;
    }
    return picked;
}

Numbers Lights::invertPoint(const Point& point, Rng& rng) const {
    const int light = isSky(at(point.light).model) ? pickSkyByDensity(point, rng) : point.light;
    const Numbers inner =
        std::visit([&](const auto& model) { return model.invert(point, rng); }, at(light).model);
    return {choice_.invert({static_cast<size_t>(light), inner.choice}), inner.u};
}

Vec3 Lights::sampleRay(const Point& point, Vec2 u, Vec3& origin) const {
    origin = point.p;
    if (point.onSurface()) {
        const CosineCone cone{point.shape->sinEmissionAngle};
        const double side = sideChoice(*point.shape).sample(u.x) ? 1 : -1;
        return Frame::around(point.normal).toWorld(cone.sample(u) * side);
    }
    if (const auto* spot = std::get_if<SpotLight>(&at(point.light).model)) {
        return spot->frame.toWorld(spot->sampleDirection(u));
    }
    const Vec2 p = UniformDisk::sample(u);
    origin = bounds_.center + Frame::around(point.p).toWorld({p.x, p.y, 1}) * bounds_.radius;
    return -point.p;
}

Lights::Emission Lights::emission(const Point& point, const Vec3& w) const {
    if (point.onSurface()) {
        const Shape& shape = *point.shape;
        const double toFront = dot(point.normal, w);
        const double cosine = shape.emitsBothWays ? std::abs(toFront) : toFront;
        const double pdf = CosineCone{shape.sinEmissionAngle}.pdf(cosine) * sideChoice(shape).first;
        return {Rgb(pdf > 0 ? cosine : 0), pdf};
    }
    if (const auto* spot = std::get_if<SpotLight>(&at(point.light).model)) {
        const Vec3 local = spot->frame.toLocal(w);
        const double pdf = spot->directionPdf(local);
        return {pdf > 0 ? spot->factor(local) : Rgb(), pdf};
    }
    return {Rgb(1), kInvPi / square(bounds_.radius)};
}

Vec2 Lights::invertRay(const Point& point, const Vec3& w, const Vec3& through) const {
    if (point.onSurface()) {
        const CosineCone cone{point.shape->sinEmissionAngle};
        const Vec3 local = Frame::around(point.normal).toLocal(w);
        const bool front = local.z > 0 || !point.shape->emitsBothWays;
        const Vec2 u = cone.invert(front ? local : -local);
        return {sideChoice(*point.shape).invert(front, u.x), u.y};
    }
    if (const auto* spot = std::get_if<SpotLight>(&at(point.light).model)) {
        return spot->invertDirection(spot->frame.toLocal(w));
    }
    const Vec3 p = Frame::around(point.p).toLocal(through - bounds_.center) * (1 / bounds_.radius);
    return UniformDisk::invert({p.x, p.y});
}

} // namespace rjmlt
