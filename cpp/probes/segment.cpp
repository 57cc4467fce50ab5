// The sampler of a ray's end point among media and see-through surfaces. Samples come from
// `Tracer::walk`, but the density and the inverse from `Tracer::connect`, just as when a jump turns
// a connection into a step of a walk.
#include <utility>

#include "probes/stage.h"

namespace rjmlt::probes {
namespace {

class Segment final : public Sampler {
public:
    Segment(Stage stage, const Vec3& w)
        : Sampler({3, 1, true}), stage_(std::move(stage)), w_(unitVector(w)) {
        const Scene& scene = *stage_.scene;
        from_.place(Point::Kind::Camera, scene.lens.position, scene.lens.medium);
        Stop last{from_, 0};
        while (std::cmp_less_equal(stops_.size(), mostCrossings())) {
            Stop next;
            next.distance = last.distance + scene.geometry.intersect(last.point, w_, next.point);
            const Medium* medium = last.point.mediumToward(w_);
            if (std::isinf(next.distance)) next.point.place(Point::Kind::Distant, w_, nullptr);
            next.point.medium = medium;
            stops_.push_back(next);
            if (!next.point.onSurface() || !next.point.shape->seeThrough) break;
            last = next;
        }
    }

    [[nodiscard]] std::vector<Patch> domain() const override {
        std::vector<Patch> patches;
        double start = 0;
        for (const Stop& stop : stops_) {
            const double reach = std::min(stop.distance - start, farthestFlight(stop.point.medium));
            if (reach > 0) {
                patches.push_back({Patch::Kind::Line, InMedium, {start, 0, 0}, {reach, 0, 0}});
            }
            const Sample end = sampleOf(stop.point, stop.distance);
            patches.push_back({Patch::Kind::Point, end.tag, end.p});
            start = stop.distance;
        }
        return patches;
    }

private:
    enum Tag : uint8_t { InMedium, OnSurface, InSky };
    static constexpr std::array<int, 3> kSlots{Block::Pass, Block::Channel, Block::Distance};

    /// A surface on the ray, or the sky.
    struct Stop {
        Point point;
        double distance = 0;
    };
    struct Arrival {
        Point point;
        Passage passage;
        double pdf = 0;
    };

    [[nodiscard]] int mostCrossings() const { return stage_.view.crossingsLeft(1); }

    /// The longest free flight that any random number below one can give.
    static double farthestFlight(const Medium* medium) {
        double farthest = 0;
        for (int i = 0; medium != nullptr && i < 3; ++i) {
            if (medium->sampled[i] > 0) farthest = std::max(farthest, 37 / medium->sampled[i]);
        }
        return std::min(farthest, Geometry::kLargestCoordinate);
    }

    static Sample sampleOf(const Point& point, double distance) {
        if (point.kind == Point::Kind::Distant) return {{}, InSky};
        return {{distance, 0, 0}, point.onSurface() ? OnSurface : InMedium};
    }

    [[nodiscard]] std::optional<Stop> stopOf(const Sample& x) const {
        const double distance = x.p.x;
        for (const Stop& stop : stops_) {
            const Sample end = sampleOf(stop.point, stop.distance);
            if (x.tag == end.tag && std::abs(distance - end.p.x) <= kSlack * end.p.x) {
                if (x.tag == InSky && stage_.scene->lights.sky() < 0) return {};
                return stop;
            }
            if (x.tag == InMedium && distance > 0 && distance < stop.distance) {
                if (distance > Geometry::kLargestCoordinate || stop.point.medium == nullptr) break;
                Stop inside{{}, distance};
                inside.point.place(Point::Kind::Medium, from_.p + w_ * distance, stop.point.medium);
                return inside;
            }
        }
        return {};
    }

    [[nodiscard]] Arrival arrivalAt(const Sample& x) const {
        const std::optional<Stop> stop = stopOf(x);
        if (!stop) return {};
        Arrival arrival{stop->point, {}};
        Tracer tracer(*stage_.scene);
        Rgb weight = x.tag == InMedium ? stop->point.medium->sigmaS : Rgb(1);
        if (tracer.connect(from_, stop->point, w_, stop->distance, mostCrossings(), arrival.passage,
                           weight)) {
            arrival.pdf = tracer.arrival(stop->point, w_, arrival.passage);
        }
        return arrival;
    }

    [[nodiscard]] std::optional<Sample> sample(std::span<const double> u) const override {
        Block block;
        for (size_t i = 0; i < kSlots.size(); ++i) block[kSlots[i]] = u[i];
        Point to;
        Passage passage;
        Rgb weight(1);
        const double distance =
            Tracer(*stage_.scene).walk(from_, w_, block, mostCrossings(), to, passage, weight);
        if (!(distance > 0) || weight.isBlack()) return {};
        return sampleOf(to, distance);
    }
    [[nodiscard]] double pdf(const Sample& x) const override { return arrivalAt(x).pdf; }
    void invert(const Sample& x, Rng& rng, std::span<double> u) const override {
        const Arrival arrival = arrivalAt(x);
        Block block;
        block.draw(rng, true);
        Tracer::invert(arrival.point, w_, arrival.passage, rng, block);
        for (size_t i = 0; i < kSlots.size(); ++i) u[i] = block[kSlots[i]];
    }

    Stage stage_;
    Vec3 w_;
    Point from_;
    std::vector<Stop> stops_;
};

} // namespace

std::unique_ptr<Sampler> makeSegment(const Stage& stage, const Vec3& direction) {
    return std::make_unique<Segment>(stage, direction);
}

} // namespace rjmlt::probes
