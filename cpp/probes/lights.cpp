// The samplers of a light subpath's first vertex and first direction.
#include <utility>

#include "probes/elementary.h"
#include "probes/stage.h"

namespace rjmlt::probes {
namespace {

/// Turns points on lights into samples, and back.
class LightParts {
public:
    explicit LightParts(Stage stage) : stage_(std::move(stage)) {
        require(lights().count() > 0, "the scene has no light");
        for (int light = 0; light < lights().count(); ++light) {
            if (lights().isSky(light) && light != lights().sky()) {
                firstPart_.push_back(firstPart_[static_cast<size_t>(lights().sky())]);
                continue;
            }
            firstPart_.push_back(static_cast<int>(parts_.size()));
            addParts(anyPointOf(light));
        }
    }

    [[nodiscard]] const Stage& stage() const { return stage_; }
    [[nodiscard]] const Lights& lights() const { return stage_.scene->lights; }

    [[nodiscard]] std::vector<Patch> patches() const {
        std::vector<Patch> all;
        all.reserve(parts_.size());
        for (const Part& part : parts_) all.push_back(part.patch);
        return all;
    }

    [[nodiscard]] Sample sampleOf(const Point& point) const {
        const uint32_t within = point.onSurface() ? point.primitive - point.shape->first : 0;
        return {stage_.positionOf(point),
                firstPart_[static_cast<size_t>(point.light)] + static_cast<int>(within)};
    }

    /// Empty unless the sample lies on the part that it names.
    [[nodiscard]] std::optional<Point> pointOf(const Sample& x) const {
        if (x.tag < 0 || !std::cmp_less(x.tag, parts_.size())) return {};
        const Part& part = parts_[static_cast<size_t>(x.tag)];
        Point point = anyPointOf(part.light);
        if (point.onSurface()) {
            const bool found = point.shape->isAnalytic() ? moveOnAnalytic(x.p, point)
                                                         : moveOnTriangle(part, x.p, point);
            if (!found) return {};
        } else if (part.light == lights().sky()) {
            point.p = unitVector(x.p);
        } else if (length(x.p - part.patch.origin) > kSlack * maxAbs(x.p)) {
            return {};
        }
        return point;
    }

private:
    struct Part {
        Patch patch;
        int light;
        uint32_t primitive = 0;
    };

    [[nodiscard]] const Geometry& geometry() const { return stage_.scene->geometry; }
    [[nodiscard]] Point anyPointOf(int light) const {
        Point point;
        lights().samplePoint(light, {0.5, 0.5}, point);
        return point;
    }

    void addParts(Point point) {
        const int light = point.light;
        const auto tag = [&] { return static_cast<int>(parts_.size()); };
        if (light == lights().sky()) {
            parts_.push_back({Patch::directions(tag()), light});
        } else if (!point.onSurface()) {
            parts_.push_back({{Patch::Kind::Point, tag(), stage_.positionOf(point)}, light});
        } else if (point.shape->isAnalytic()) {
            const AnalyticShape& shape = geometry().analytic(*point.shape);
            parts_.push_back({Patch::surface(shape.moved(stage_.scene->origin), tag()), light});
        } else {
            const Shape& shape = *point.shape;
            for (uint32_t i = shape.first; i < shape.first + shape.count; ++i) {
                const auto corner = [&](Vec2 barycentrics) {
                    geometry().pointOnTriangle(i, barycentrics, point);
                    return stage_.positionOf(point);
                };
                const Vec3 o = corner({0, 0}), a = corner({1, 0}), b = corner({0, 1});
                parts_.push_back({{Patch::Kind::Plane, tag(), o, a - o, b - o}, light, i});
            }
        }
    }

    bool moveOnAnalytic(const Vec3& position, Point& point) const {
        const AnalyticShape& shape = geometry().analytic(*point.shape);
        const Vec3 p = position - stage_.scene->origin;
        if (!liesOn(shape, p)) return false;
        geometry().pointOnAnalytic(point.primitive, shape.toLocal(p), point);
        return true;
    }

    bool moveOnTriangle(const Part& part, const Vec3& position, Point& point) const {
        const Patch& t = part.patch;
        const Vec3 n = cross(t.a, t.b), d = position - t.origin;
        const Vec2 b{dot(cross(d, t.b), n) / dot(n, n), dot(cross(t.a, d), n) / dot(n, n)};
        if (!(std::min(b.x, b.y) >= -kSlack && b.x + b.y <= 1 + kSlack &&
              std::abs(dot(d, n)) <= kSlack * length(n) * (length(t.a) + length(t.b)))) {
            return false;
        }
        geometry().pointOnTriangle(part.primitive, unitSquare(b), point);
        return true;
    }

    Stage stage_;
    std::vector<Part> parts_;
    std::vector<int> firstPart_; ///< Of each light. The skies share one.
};

class LightPoint final : public Sampler {
public:
    explicit LightPoint(const Stage& stage) : Sampler({3, 3, true}), parts_(stage) {}

    [[nodiscard]] std::vector<Patch> domain() const override { return parts_.patches(); }

private:
    [[nodiscard]] std::optional<Sample> sample(std::span<const double> u) const override {
        Point point;
        const Numbers numbers{u[0], {u[1], u[2]}};
        if (guide() != nullptr) {
            guide()->samplePoint(numbers, point);
        } else {
            parts_.lights().samplePoint(numbers, point);
        }
        return parts_.sampleOf(point);
    }
    [[nodiscard]] double pdf(const Sample& x) const override {
        const std::optional<Point> point = parts_.pointOf(x);
        if (!point) return 0;
        const double ratio = guide() != nullptr ? guide()->pointRatio(*point) : 1;
        return parts_.lights().source(*point).pdf * ratio;
    }
    void invert(const Sample& x, Rng& rng, std::span<double> u) const override {
        const Point point = parts_.pointOf(x).value();
        store(guide() != nullptr ? guide()->invertPoint(point, rng)
                                 : parts_.lights().invertPoint(point, rng),
              u);
    }
    [[nodiscard]] const EmissionGuide* guide() const { return parts_.stage().view.emissionGuide; }

    LightParts parts_;
};

class DirectLightPoint final : public Sampler {
public:
    DirectLightPoint(const Stage& stage, const Point& receiver)
        : Sampler({3, 3, true}), parts_(stage), receiver_(receiver) {}

    [[nodiscard]] std::vector<Patch> domain() const override { return parts_.patches(); }

private:
    [[nodiscard]] const DirectLightSampler& lights() const {
        return parts_.stage().scene->directLights;
    }
    [[nodiscard]] std::optional<Sample> sample(std::span<const double> u) const override {
        Point point;
        double density = 0;
        if (!lights().sample(receiver_, {u[0], {u[1], u[2]}}, point, density)) return {};
        // Only `pdf` is checked against the samples, and renders use both. At the ends of
        // their range, the numbers lead to a map's poles, where rounding decides the column.
        const bool atEnd = std::min({u[1], u[2], 1 - u[1], 1 - u[2]}) < 1e-9;
        require(atEnd || std::abs(lights().pdf(receiver_, point) / density - 1) < 1e-4,
                "the light sampler gives two densities for one point");
        return parts_.sampleOf(point);
    }
    [[nodiscard]] double pdf(const Sample& x) const override {
        const std::optional<Point> point = parts_.pointOf(x);
        return point ? lights().pdf(receiver_, *point) : 0;
    }
    void invert(const Sample& x, Rng& rng, std::span<double> u) const override {
        store(lights().invert(receiver_, parts_.pointOf(x).value(), rng), u);
    }

    LightParts parts_;
    Point receiver_;
};

class LightRay final : public Sampler {
public:
    LightRay(Stage stage, const Point& start)
        : Sampler({}), stage_(std::move(stage)), start_(start) {
        if (!distant()) return;
        const BoundingSphere& bounds = stage_.scene->geometry.bounds();
        const Vec3 center = bounds.center + start_.p * bounds.radius + stage_.scene->origin;
        Parameters size({{"radius", {bounds.radius}}});
        beam_ = AnalyticShape(Disk::kName, size, {center, Frame::around(start_.p)});
    }

    [[nodiscard]] std::vector<Patch> domain() const override {
        return {beam_ ? Patch::surface(*beam_) : Patch::directions()};
    }

private:
    [[nodiscard]] bool distant() const { return start_.kind == Point::Kind::Distant; }
    [[nodiscard]] const Lights& lights() const { return stage_.scene->lights; }
    [[nodiscard]] const EmissionGuide* guide() const { return stage_.view.emissionGuide; }

    [[nodiscard]] std::optional<Sample> sample(std::span<const double> u) const override {
        Vec3 origin;
        Vec2 numbers{u[0], u[1]};
        if (guide() != nullptr) numbers = guide()->rayWarp(start_).sample(numbers);
        const Vec3 w = lights().sampleRay(start_, numbers, origin);
        return Sample{distant() ? origin + stage_.scene->origin : w};
    }
    [[nodiscard]] double pdf(const Sample& x) const override {
        if (beam_ && !liesOn(*beam_, x.p)) return 0;
        const double unguided = lights().emission(start_, directionOf(x)).pdf;
        if (guide() == nullptr || unguided == 0) return unguided;
        return unguided * guide()->rayRatio(start_, directionOf(x), pointOnRay(x));
    }
    void invert(const Sample& x, Rng&, std::span<double> u) const override {
        const Vec2 numbers = lights().invertRay(start_, directionOf(x), pointOnRay(x));
        store(guide() != nullptr ? guide()->rayWarp(start_).invert(numbers) : numbers, u);
    }
    [[nodiscard]] Vec3 pointOnRay(const Sample& x) const {
        return distant() ? x.p - stage_.scene->origin : start_.p;
    }
    [[nodiscard]] Vec3 directionOf(const Sample& x) const {
        return distant() ? -start_.p : unitVector(x.p);
    }

    Stage stage_;
    Point start_;
    std::optional<AnalyticShape> beam_; ///< The disk from which a distant light's rays leave.
};

} // namespace

std::unique_ptr<Sampler> makeLightPoint(const Stage& stage) {
    return std::make_unique<LightPoint>(stage);
}

std::unique_ptr<Sampler> makeDirectLightPoint(const Stage& stage, const Vec3& position,
                                              const std::optional<Vec3>& normal) {
    Point receiver;
    receiver.kind = normal ? Point::Kind::Surface : Point::Kind::Medium;
    receiver.p = position - stage.scene->origin;
    require(isFinite(receiver.p) && maxAbs(receiver.p) < Geometry::kLargestCoordinate,
            "the receiver is not finite, or lies beyond 1e12");
    if (normal) receiver.normal = unitVector(*normal);
    return std::make_unique<DirectLightPoint>(stage, receiver);
}

std::unique_ptr<Sampler> makeLightRay(const Stage& stage, const Sample& start) {
    require(isFinite(start.p), "the point is not finite");
    const std::optional<Point> point = LightParts(stage).pointOf(start);
    require(point.has_value(), "the point is not on a light");
    return std::make_unique<LightRay>(stage, point.value());
}

} // namespace rjmlt::probes
