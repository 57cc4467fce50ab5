#include "probes/elementary.h"

#include <utility>

#include "materials/textured_finish.h"
#include "sampling/distributions.h"
#include "sampling/quadtree.h"

namespace rjmlt::probes {
namespace {

/// A warp into the square from (low, low) to (1, 1).
template <Warp W> class PlanarWarp final : public Sampler {
public:
    PlanarWarp(W warp, double low) : Sampler({2, 2}), warp_(std::move(warp)), low_(low) {}

    [[nodiscard]] std::vector<Patch> domain() const override {
        return {{Patch::Kind::Plane, 0, {low_, low_, 0}, {1 - low_, 0, 0}, {0, 1 - low_, 0}}};
    }

private:
    [[nodiscard]] std::optional<Sample> sample(std::span<const double> u) const override {
        const Vec2 p = warp_.sample({u[0], u[1]});
        return Sample{{p.x, p.y, 0}};
    }
    [[nodiscard]] double pdf(const Sample& x) const override {
        const bool inside = std::min(x.p.x, x.p.y) >= low_ && std::max(x.p.x, x.p.y) <= 1;
        return inside ? warp_.pdf(Vec2{x.p.x, x.p.y}) : 0;
    }
    void invert(const Sample& x, Rng&, std::span<double> u) const override {
        store(warp_.invert({x.p.x, x.p.y}), u);
    }

    W warp_;
    double low_;
};

template <Warp W> class DirectionWarp final : public Sampler {
public:
    explicit DirectionWarp(W warp) : Sampler({}), warp_(warp) {}

    [[nodiscard]] std::vector<Patch> domain() const override { return {Patch::directions()}; }

private:
    [[nodiscard]] std::optional<Sample> sample(std::span<const double> u) const override {
        return Sample{warp_.sample({u[0], u[1]})};
    }
    [[nodiscard]] double pdf(const Sample& x) const override { return warp_.pdf(unitVector(x.p)); }
    void invert(const Sample& x, Rng&, std::span<double> u) const override {
        store(warp_.invert(unitVector(x.p)), u);
    }

    W warp_;
};

class ShapeWarp final : public Sampler {
public:
    explicit ShapeWarp(const AnalyticShape& shape) : Sampler({}), shape_(shape) {}

    [[nodiscard]] std::vector<Patch> domain() const override { return {Patch::surface(shape_)}; }

private:
    [[nodiscard]] std::optional<Sample> sample(std::span<const double> u) const override {
        return Sample{shape_.toWorld(shape_.sample({u[0], u[1]}))};
    }
    [[nodiscard]] double pdf(const Sample& x) const override {
        return liesOn(shape_, x.p) ? 1 / shape_.area() : 0;
    }
    void invert(const Sample& x, Rng&, std::span<double> u) const override {
        store(shape_.invert(shape_.toLocal(x.p)), u);
    }

    AnalyticShape shape_;
};

/// The normals that reflect or refract one direction.
struct FacetWarp {
    Microfacets facets;
    Vec3 wi;

    [[nodiscard]] Vec3 sample(Vec2 u) const { return facets.sample(wi, u); }
    [[nodiscard]] double pdf(const Vec3& m) const {
        return std::max(facets.terms(wi, wi, m).pdf, 0.0);
    }
    [[nodiscard]] Vec2 invert(const Vec3& m) const { return facets.invert(wi, m); }
};

std::vector<Patch> options(size_t count) {
    std::vector<Patch> patches(count);
    for (size_t i = 0; i < count; ++i) patches[i].tag = static_cast<int>(i);
    return patches;
}

class CoinSampler final : public Sampler {
public:
    explicit CoinSampler(Coin coin) : Sampler({1, 0, true}), coin_(coin) {}

    [[nodiscard]] std::vector<Patch> domain() const override { return options(2); }

private:
    [[nodiscard]] std::optional<Sample> sample(std::span<const double> u) const override {
        double rest = u[0];
        return Sample{{}, coin_.sample(rest) ? 0 : 1};
    }
    [[nodiscard]] double pdf(const Sample& x) const override {
        if (x.tag == 0) return coin_.first;
        return x.tag == 1 ? 1 - coin_.first : 0;
    }
    void invert(const Sample& x, Rng& rng, std::span<double> u) const override {
        u[0] = coin_.invert(x.tag == 0, rng.uniform());
    }

    Coin coin_;
};

class DiscreteSampler final : public Sampler {
public:
    explicit DiscreteSampler(std::span<const double> weights)
        : Sampler({1, 0, true}), discrete_(weights) {}

    [[nodiscard]] std::vector<Patch> domain() const override { return options(discrete_.size()); }

private:
    [[nodiscard]] std::optional<Sample> sample(std::span<const double> u) const override {
        return Sample{{}, static_cast<int>(discrete_.sample(u[0]).index)};
    }
    [[nodiscard]] double pdf(const Sample& x) const override {
        const bool known = x.tag >= 0 && std::cmp_less(x.tag, discrete_.size());
        return known ? discrete_.pdf(static_cast<size_t>(x.tag)) : 0;
    }
    void invert(const Sample& x, Rng& rng, std::span<double> u) const override {
        u[0] = discrete_.invert({static_cast<size_t>(x.tag), rng.uniform()});
    }

    Discrete discrete_;
};

using Made = std::unique_ptr<Sampler>;

template <Warp W> Made planar(W warp, double low) {
    return std::make_unique<PlanarWarp<W>>(std::move(warp), low);
}

template <Warp W> Made directional(W warp) { return std::make_unique<DirectionWarp<W>>(warp); }

template <ShapeModel M> Made onShape(Parameters& p) { return makeShapeWarp({M::kName, p, {}}); }

struct NamedWarp {
    std::string_view name;
    Made (*make)(Parameters&);
};

// A new warp is added here.
constexpr NamedWarp kWarps[] = {
    {"uniform_disk", [](Parameters&) { return planar(UniformDisk{}, -1); }},
    {"uniform_triangle", [](Parameters&) { return planar(UniformTriangle{}, 0); }},
    {"cosine_hemisphere", [](Parameters&) { return directional(CosineHemisphere{}); }},
    {"cosine_cone",
     [](Parameters& p) {
         return directional(CosineCone{std::sin(radians(p.number("angle", 1e-3, 90)))});
     }},
    {"uniform_cone",
     [](Parameters& p) {
         return directional(UniformCone::ofAngle(radians(p.number("angle", 1e-6, 180))));
     }},
    {"power_cosine",
     [](Parameters& p) { return directional(PowerCosine{p.number("exponent", 0, 1e9)}); }},
    {"sphere", onShape<Sphere>},
    {"disk", onShape<Disk>},
    {"cylinder", onShape<Cylinder>},
};

} // namespace

std::vector<std::string> warpNames() {
    std::vector<std::string> names;
    for (const NamedWarp& warp : kWarps) names.emplace_back(warp.name);
    return names;
}

Made makeWarp(std::string_view name, Parameters& parameters) {
    const auto* found = std::ranges::find(kWarps, name, &NamedWarp::name);
    require(found != std::end(kWarps), "'" + std::string(name) + "' is not a warp");
    Made sampler = found->make(parameters);
    parameters.requireAllTaken();
    return sampler;
}

Made makeCoin(double first) {
    require(first >= 0 && first <= 1, "a probability must be from 0 to 1");
    return std::make_unique<CoinSampler>(Coin{first});
}

Made makeDiscrete(std::span<const double> weights) {
    require(std::in_range<int>(weights.size()), "there are too many weights");
    return std::make_unique<DiscreteSampler>(weights);
}

Made makeTabulated(std::span<const double> weights, size_t width) {
    return planar(Tabulated(weights, width), 0);
}

Made makeQuadtree(std::span<const double> points, double uniform) {
    requireNumbers(points);
    require(uniform > 0 && uniform <= 1, "the uniform share must be above 0 and at most 1");
    std::vector<Vec2> pairs;
    for (size_t i = 0; i + 1 < points.size(); i += 2) pairs.emplace_back(points[i], points[i + 1]);
    return planar(Quadtree(std::move(pairs), uniform), 0);
}

Made makeMicrofacets(const std::string& distribution, double roughness, const Vec3& wi) {
    require(roughness >= 1e-3 && roughness <= 1e3, "the roughness must be from 0.001 to 1000");
    require(wi.z > 0, "wi must point to the front");
    const TexturedFinish finish(Texture::constant(Rgb(roughness)), {}, distribution);
    return directional(FacetWarp{finish.at({}).facets, unitVector(wi)});
}

Made makeShapeWarp(const AnalyticShape& shape) { return std::make_unique<ShapeWarp>(shape); }

bool liesOn(const AnalyticShape& shape, const Vec3& p) {
    const Vec3 local = shape.toLocal(p);
    return length(shape.sample(shape.invert(local)) - local) <= kSlack * shape.boundingRadius();
}

} // namespace rjmlt::probes
