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
        from_.place(Point::Kind::Camera, stage_.lens.position, stage_.lens.medium);
        Point last = from_;
        SurfaceStack stack;
        for (double distance = 0; std::cmp_less_equal(stops_.size(), mostCrossings());) {
            Point next;
            distance += scene.geometry.intersectFavoringOpaque(last, w_, next);
            if (std::isinf(distance)) next.place(Point::Kind::Distant, w_, nullptr);
            Stop& stop = stops_.emplace_back(Stop{{next}, last.medium, distance});
            if (!next.onSurface() || !next.shape->seeThrough) break;
            stack.find(scene.geometry, next, w_);
            stop.layers.clear();
            for (const Point* layer : stack.layers()) stop.layers.push_back(*layer);
            next.medium = stack.mediumBeyond(last.medium);
            next.offset = stack.offset();
            last = next;
        }
    }

    [[nodiscard]] std::vector<Patch> domain() const override {
        std::vector<Patch> patches;
        double start = 0;
        for (const Stop& stop : stops_) {
            const auto [nearest, farthest] = flightsIn(stop.medium, start);
            const double reach = std::min(stop.distance - start, farthest) - nearest;
            if (reach > 0) {
                patches.push_back(
                    {Patch::Kind::Line, InMedium, {start + nearest, 0, 0}, {reach, 0, 0}});
            }
            const Sample end = sampleOf(stop.layers.front(), stop.distance);
            patches.push_back({Patch::Kind::Point, end.tag, end.p});
            start = stop.distance;
        }
        return patches;
    }

private:
    enum Tag : uint8_t { InMedium, OnSurface, InSky };
    static constexpr std::array<int, 3> kSlots{Block::Pass, Block::Channel, Block::Distance};

    /// The coincident surfaces at one distance along the ray, or the sky.
    struct Stop {
        std::vector<Point> layers;
        const Medium* medium = nullptr; ///< The one in front.
        double distance = 0;
    };
    struct Arrival {
        Point point;
        Passage passage;
        double pdf = 0;
    };

    [[nodiscard]] int mostCrossings() const { return stage_.view.crossingsLeft(1); }

    /// The shortest and the longest free flight from `start` that random numbers can give.
    [[nodiscard]] std::array<double, 2> flightsIn(const Medium* medium, double start) const {
        if (medium != nullptr && medium->density != nullptr) {
            return medium->density->overlap(from_.p + w_ * start, w_);
        }
        double farthest = 0;
        for (int i = 0; medium != nullptr && i < 3; ++i) {
            if (medium->sampled[i] > 0) farthest = std::max(farthest, 37 / medium->sampled[i]);
        }
        return {0, std::min(farthest, Geometry::kLargestCoordinate)};
    }

    static Sample sampleOf(const Point& point, double distance) {
        if (point.kind == Point::Kind::Distant) return {{}, InSky};
        return {{distance, 0, 0}, point.onSurface() ? OnSurface : InMedium};
    }

    [[nodiscard]] std::optional<Stop> stopOf(const Sample& x) const {
        const double distance = x.p.x;
        for (const Stop& stop : stops_) {
            const Sample end = sampleOf(stop.layers.front(), stop.distance);
            if (x.tag == end.tag && std::abs(distance - end.p.x) <= kSlack * end.p.x) {
                if (x.tag == InSky && stage_.scene->lights.sky() < 0) return {};
                return stop;
            }
            if (x.tag == InMedium && distance > 0 && distance < stop.distance) {
                if (distance > Geometry::kLargestCoordinate || stop.medium == nullptr) break;
                Point inside;
                inside.place(Point::Kind::Medium, from_.p + w_ * distance, stop.medium);
                return Stop{{inside}, stop.medium, distance};
            }
        }
        return {};
    }

    /// One for each layer that a walk can reach, if the sample is on coincident surfaces.
    [[nodiscard]] std::vector<Arrival> arrivalsAt(const Sample& x) const {
        const std::optional<Stop> stop = stopOf(x);
        if (!stop) return {};
        std::vector<Arrival> arrivals;
        Tracer tracer(*stage_.scene);
        for (const Point& point : stop->layers) {
            Passage passage;
            Rgb weight = x.tag == InMedium ? stop->medium->sigmaSAt(point.p) : Rgb(1);
            if (tracer.connect(from_, point, w_, stop->distance, mostCrossings(), passage,
                               weight)) {
                arrivals.push_back({point, passage, tracer.arrival(point, w_, passage)});
            }
        }
        return arrivals;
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
    [[nodiscard]] double pdf(const Sample& x) const override {
        double sum = 0;
        for (const Arrival& arrival : arrivalsAt(x)) sum += arrival.pdf;
        return sum;
    }
    void invert(const Sample& x, Rng& rng, std::span<double> u) const override {
        Arrival arrival;
        double total = 0;
        for (const Arrival& layer : arrivalsAt(x)) {
            if (firstByShare(layer.pdf, total, rng)) arrival = layer;
            total += layer.pdf;
        }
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
