// Path reuse (Bekaert et al. 2002): the samples of a group of nearby pixels share their indirect
// light.
//
// A sample's first diffuse or glossy vertex x scatters a ray to a vertex y, and the rest of its
// walk estimates the light that leaves y. Every other sample in the group gets that light for one
// shadow ray from its own x, and a new evaluation of the BSDF at y. Each sample is then one
// technique for the others' integrals, and the balance heuristic combines them:
//
//   light of sample j = sum over i of  T_j f_j(y_i) G(x_j, y_i) L(y_i) / sum over k of p_k(y_i),
//
// where T_j is the throughput up to x_j, and p_k the area density with which x_k scatters to a
// point. The estimate is unbiased. Nothing is filtered: a pixel gets only light that reaches its
// own vertex.
#pragma once

#include <vector>

#include "selective/round_plan.h"

namespace rjmlt {

/// One thread's group of samples.
class PathReuse {
public:
    /// Light that a walk found after y. Its colours are relative to the throughput at y.
    struct Suffix {
        Rgb value;  ///< With its MIS weight, and without the share that photons take.
        Rgb weight; ///< As the `value` of `RoundPlan::split`; black if chains take none of it.
        double leastWeight = 0; ///< The weight that Russian roulette may raise it to.
        int length = 0;
        Vec3 direction; ///< In which the path leaves y towards the light.
        /// The share of the path tracer's summed densities that is proportional to y's BSDF
        /// density.
        double scattered = 1;
    };

    /// The cost of giving a path to one more sample, in rays.
    static constexpr double kCost = 0.25;

    PathReuse(const View& view, const RoundPlan& plan) : view_(&view), plan_(&plan) {}

    /// Starts the group's next sample.
    void beginSample();
    /// To be called at each vertex of the sample's walk, before any light is scattered there. At y
    /// it replaces the throughput by a grey one, as other samples may reflect colours that x does
    /// not.
    void visit(Subpath& camera);
    /// Whether the walk has passed a y, so that its further light belongs in `add`.
    [[nodiscard]] bool sharing() const { return samples_[count_ - 1].shares; }
    /// The index of y in the subpath.
    [[nodiscard]] int sharedVertex() const { return samples_[count_ - 1].index + 1; }
    /// The factor that gives the walk's values their true colour again.
    [[nodiscard]] Rgb tint() const { return samples_[count_ - 1].tint; }
    /// Takes a `Suffix` whose colours are still as the walk gave them.
    void add(Suffix suffix);

    /// Ends the group. Adds each sample's shared light to `light`, and to `byLength` times
    /// `weights`.
    void resolve(std::span<Rgb> light, std::span<const double> weights,
                 std::vector<double>& byLength);

    [[nodiscard]] uint64_t rays() const { return rays_; }

private:
    struct Sample {
        Vertex x;
        Vec3 wi;          ///< `x.back` in the shading frame.
        int index = 0;    ///< Of x in its subpath; zero if it has none.
        double limit = 0; ///< The most that the path tracer keeps of a path that can be reused.
        bool shares = false;
        Point y;
        Vec3 fromY; ///< The unit vector to x.
        Rgb tint;
        double valueScale = 0, weightScale = 0;
        size_t firstSuffix = 0, endSuffix = 0;
    };
    /// A sample whose x can scatter to the y at hand.
    struct Link {
        size_t sample;
        Rgb value;  ///< T f G.
        double pdf; ///< By area.
        Vec3 toX;
        double density = 0; ///< The summed `pdf` of the links that are techniques for this one.
        Rgb bsdfRatio{1};   ///< The BSDF at y with this link, over that with y's own.
        double pdfRatio = 1;
    };

    /// Fills `links_` for the y of one sample.
    void link(size_t owner);
    void sumDensities(const Sample& from);
    void evaluateAtY(const Sample& from, const Vec3& direction);

    const View* view_;
    const RoundPlan* plan_;
    std::vector<Sample> samples_;
    size_t count_ = 0;
    std::vector<Suffix> suffixes_;
    std::vector<Link> links_;
    std::vector<const Point*> targets_;
    std::vector<uint8_t> visible_;
    uint64_t rays_ = 0;
};

} // namespace rjmlt
