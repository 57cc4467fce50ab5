// The samplers of a camera subpath's first vertex and first direction.
#include <utility>

#include "probes/stage.h"

namespace rjmlt::probes {
namespace {

std::optional<Point> pointOnLens(const Stage& stage, const Vec3& position) {
    const Lens& lens = stage.lens;
    Point point;
    point.place(Point::Kind::Camera, position - stage.scene->origin, lens.medium);
    const Vec3 local = lens.axes.toLocal(point.p - lens.position);
    const double slack = kSlack * lens.radius + 1e-14 * (maxAbs(position) + maxAbs(point.p));
    if (!(std::abs(local.z) <= slack && length(local) <= lens.radius + slack)) return {};
    return point;
}

class CameraPoint final : public Sampler {
public:
    explicit CameraPoint(Stage stage) : Sampler({}), stage_(std::move(stage)) {}

    [[nodiscard]] std::vector<Patch> domain() const override {
        const Lens& lens = stage_.lens;
        const Vec3 center = lens.position + stage_.scene->origin;
        if (lens.radius == 0) return {{Patch::Kind::Point, 0, center}};
        return {Patch::square(center, lens.axes, lens.radius)};
    }

private:
    [[nodiscard]] std::optional<Sample> sample(std::span<const double> u) const override {
        Point point;
        stage_.view.camera.samplePoint({u[0], u[1]}, point);
        return Sample{stage_.positionOf(point)};
    }
    [[nodiscard]] double pdf(const Sample& x) const override {
        const double radius = stage_.lens.radius;
        if (!pointOnLens(stage_, x.p)) return 0;
        return radius == 0 ? 1 : kInvPi / square(radius);
    }
    void invert(const Sample& x, Rng& rng, std::span<double> u) const override {
        store(stage_.view.camera.invertPoint(pointOnLens(stage_, x.p).value(), rng), u);
    }

    Stage stage_;
};

class CameraRay final : public Sampler {
public:
    CameraRay(Stage stage, const Point& start)
        : Sampler({}), stage_(std::move(stage)), start_(start) {}

    [[nodiscard]] std::vector<Patch> domain() const override {
        if (!camera().parallel()) return {Patch::directions()};
        const Lens& lens = stage_.scene->lens;
        const Vec3 first = startAt({0, 0}), last = startAt({1, 1});
        return {Patch::square((first + last) * 0.5, lens.axes,
                              maxAbs(lens.axes.toLocal(last - first)) / 2)};
    }

private:
    [[nodiscard]] std::optional<Sample> sample(std::span<const double> u) const override {
        if (camera().parallel()) return Sample{startAt({u[0], u[1]})};
        double density = 0;
        return Sample{stage_.view.camera.sampleDirection(start_, {u[0], u[1]}, density)};
    }
    [[nodiscard]] double pdf(const Sample& x) const override { return viewOf(x).pdf; }
    void invert(const Sample& x, Rng&, std::span<double> u) const override {
        store(viewOf(x).film, u);
    }
    [[nodiscard]] Camera::View viewOf(const Sample& x) const {
        if (!camera().parallel()) {
            return camera().view(start_, unitVector(x.p)).value_or(Camera::View{});
        }
        const Camera::View view =
            camera().viewThrough(x.p - stage_.scene->origin).value_or(Camera::View{});
        const double slack = kSlack * stage_.scene->lens.width + 1e-14 * maxAbs(x.p);
        return length(startAt(view.film) - x.p) <= slack ? view : Camera::View{};
    }
    [[nodiscard]] const Camera& camera() const { return stage_.view.camera; }
    /// Where an orthographic camera's ray starts.
    [[nodiscard]] Vec3 startAt(Vec2 film) const {
        return camera().span(start_, film, camera().forward()).start + stage_.scene->origin;
    }

    Stage stage_;
    Point start_;
};

} // namespace

std::unique_ptr<Sampler> makeCameraPoint(const Stage& stage) {
    return std::make_unique<CameraPoint>(stage);
}

std::unique_ptr<Sampler> makeCameraRay(const Stage& stage, const Vec3& position) {
    const std::optional<Point> start =
        isFinite(position) ? pointOnLens(stage, position) : std::nullopt;
    require(start.has_value(), "the point is not on the lens");
    return std::make_unique<CameraRay>(stage, start.value());
}

} // namespace rjmlt::probes
