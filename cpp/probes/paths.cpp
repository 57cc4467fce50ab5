#include "probes/paths.h"

#include <utility>

namespace rjmlt::probes {
namespace {

/// Traces one row after another.
struct RowTracer {
    Walker walker;
    PathNumbers numbers;
    TracedPath traced;
    Path path;

    RowTracer(const View& view, int length) : walker(view), numbers(length) {}

    template <class Visit> void forEachNumber(Visit visit) {
        size_t column = 0;
        for (std::vector<Block>* stream : {&numbers.camera, &numbers.light}) {
            for (Block& block : *stream) {
                for (double& number : block.slots) visit(number, column++);
            }
        }
    }

    bool trace(std::span<const double> row, Technique technique) {
        if (std::ranges::all_of(row, [](double x) { return std::isnan(x); })) return false;
        requireNumbers(row);
        forEachNumber([&](double& number, size_t column) { number = row[column]; });
        if (!traced.trace(walker, technique, numbers)) return false;
        path.set(traced);
        return true;
    }
};

Start findStart(const View& view, const Raster& raster, uint64_t seed,
                const std::function<void()>& poll) {
    constexpr uint64_t kRounds = 1024, kSamples = 1024;
    Bootstrap bootstrap(view, raster);
    for (uint64_t round = 0; round < kRounds; ++round) {
        poll();
        for (const Start& start : bootstrap.run(streamSeed(seed, round), kSamples)) {
            if (start.weight > 0 && start.technique.length() == view.minLength) return start;
        }
    }
    throw std::invalid_argument("no path of this length was found to carry light");
}

} // namespace

Paths::Paths(Stage stage, int length) : stage_(std::move(stage)), length_(length) {
    require(length >= 1 && length <= stage_.view.maxDepth,
            "the length must be from 1 to the scene's max_depth");
    stage_.view.minLength = length;
}

Technique Paths::techniqueOf(int light) const {
    require(light >= 0 && light <= length_, "a technique must be from 0 to the paths' length");
    return Technique::ofLength(length_, light);
}

Paths::Traced Paths::trace(std::span<const double> u, std::span<const int> techniques) const {
    const size_t rows = techniques.size();
    require(u.size() == rows * dimensions(), "each row needs one technique");
    const auto filled = [&](size_t columns, double x) { return std::vector(rows * columns, x); };
    Traced out{filled(3 * vertices(), kNothing),
               filled(vertices(), 0),
               filled(vertices(), 0),
               filled(vertices(), 0),
               filled(2, kNothing),
               filled(3, 0),
               filled(1, 0)};
    RowTracer tracer(stage_.view, length_);
    for (size_t row = 0; row < rows; ++row) {
        const std::span numbers = u.subspan(row * dimensions(), dimensions());
        if (!tracer.trace(numbers, techniqueOf(techniques[row]))) continue;
        for (int i = 0; i <= length_; ++i) {
            const size_t at = row * vertices() + static_cast<size_t>(i);
            const Point& point = tracer.path.point(i);
            const Vec3 p = stage_.positionOf(point);
            std::ranges::copy(std::array{p.x, p.y, p.z}, &out.vertices[3 * at]);
            out.specular[at] = tracer.path.specular(i) ? 1 : 0;
            out.distant[at] = point.kind == Point::Kind::Distant ? 1 : 0;
        }
        const Connection& c = tracer.traced.connection;
        std::ranges::copy(tracer.path.weights(), &out.weights[row * vertices()]);
        std::ranges::copy(std::array{c.film.x, c.film.y}, &out.film[2 * row]);
        std::ranges::copy(std::array{c.value[0], c.value[1], c.value[2]}, &out.value[3 * row]);
        out.weight[row] = c.weight();
    }
    return out;
}

void Paths::invert(std::span<double> u, std::span<const int> from, std::span<const int> to,
                   uint64_t seed) const {
    require(u.size() == from.size() * dimensions() && to.size() == from.size(),
            "each row needs one technique");
    RowTracer tracer(stage_.view, length_);
    for (size_t row = 0; row < from.size(); ++row) {
        const std::span numbers = u.subspan(row * dimensions(), dimensions());
        const Technique source = techniqueOf(from[row]), target = techniqueOf(to[row]);
        Rng rng(streamSeed(seed, row));
        if (tracer.trace(numbers, source) &&
            tracer.path.invert(stage_.view, source, target, rng, tracer.numbers)) {
            tracer.forEachNumber([&](double number, size_t column) { numbers[column] = number; });
        } else {
            std::ranges::fill(numbers, kNothing);
        }
    }
}

Paths::Usage Paths::runChain(const MultiplexedState::Options& options, const MoveMix& mix,
                             uint64_t steps, uint64_t seed,
                             const std::function<void()>& poll) const {
    require(mix.large >= 0 && mix.jump >= 0 && mix.large + mix.jump <= 1,
            "the chances of the moves must sum to at most 1");
    require(steps > 0, "a chain needs at least one step");
    const Raster raster(0, 0, 1, 1, Filter("box"));
    Film film(raster);
    SplatQueue splats(film);
    Rng rng(streamSeed(seed));
    const Start start = findStart(stage_.view, raster, seed, poll);
    MultiplexedState state(stage_.view, raster, options, start, rng);
    require(state.current().importance > 0, "the chain's first path could not be traced again");

    Usage usage{std::vector<double>(vertices()), std::vector<double>(vertices()), {}};
    const double share = 1 / static_cast<double>(steps);
    for (uint64_t step = 0; step < steps; ++step) {
        if (step % 4096 == 0) poll();
        rjmlt::runChain(state, mix, 1, 1, rng, splats, usage.stats);
        usage.use[static_cast<size_t>(state.technique().light)] += share;
        const std::span weights = state.path().weights();
        for (size_t s = 0; s < weights.size(); ++s) usage.weights[s] += weights[s] * share;
    }
    return usage;
}

} // namespace rjmlt::probes
