// Path reuse (Bekaert et al. 2002): the samples of nearby pixels share their light.
//
// A sample's first diffuse or glossy vertex x scatters a ray to a vertex y, and the rest of its
// walk estimates the light that leaves y. Every other sample in a block of pixels gets that light
// for one shadow ray from its own x, and a new evaluation of the BSDF at y. Each sample is then one
// technique for the others' integrals, and the balance heuristic combines them:
//
//   light of sample j = sum over i of  T_j f_j(y_i) G(x_j, y_i) L(y_i) / sum over k of p_k(y_i),
//
// where T_j is the throughput up to x_j, and p_k the area density with which x_k scatters to a
// point. Nothing is filtered: a pixel gets only light that reaches its own vertex.
//
// In a medium, G includes the transmittance and p_k the density of the free flight. Both x and y
// may be medium vertices, and p_k is then a density by volume.
//
// A direction in which an x sees the sky is shared in the same way, with the density of light
// sampling added to each p_k. Indoors, one sample that finds a window thus shows it to the others.
//
// The brighter the light, the larger the block that shares it. The estimate stays unbiased because
// that size depends on the path from y on, and not on the sample that found it: all techniques for
// a path then agree on the block that their weights sum over.
#pragma once

#include <vector>

#include "hybrid/reuse/receivers.h"
#include "hybrid/unit_output.h"

namespace rjmlt {

/// One thread's group of samples: at most one for each pixel of a tile.
class PathReuse {
public:
    /// Light that a walk found after y. Its colours are relative to the throughput at y.
    struct Suffix : Receivers::Light {
        Rgb unshared; ///< What the sample keeps of it, in its true colour, if it is not shared.
        int length = 0;
        Vec3 direction; ///< In which the path leaves y towards the light.
        /// If photons make the path too, its index in `caustics_`. Each sample then has its own
        /// share.
        int caustic = -1;
        Estimator estimator = Estimator::PathTracing; ///< That found it.
        double concentration = 0; ///< For the light of photons, as in `Connector::Found`.
        int next = -1;            ///< The index of its donor's next suffix, if there is one.
        unsigned level = 0;       ///< The block that shares it has 2^`level` pixels.
    };
    /// Light that an x got from the sky, by either of the path tracer's techniques.
    struct SkyLight {
        Point sky;
        Rgb radiance;
        double pdf = 0;      ///< With which light sampling picks its direction.
        double survival = 1; ///< Of the roulette after x.
        Rgb unshared;        ///< What the sample keeps of it, if it is too dim to share.
        size_t sample = 0;
    };

    /// `densities` must outlive it.
    PathReuse(const View& view, const RoundPlan& plan, const PathDensities& densities)
        : receivers_(*view.scene, plan, densities), plan_(&plan) {}

    /// Starts the group's next sample. Samples come in the order of their pixels' `morton` codes
    /// within the tile, so that each block is a range. `weight` is the sample's weight in its
    /// pixel, which has so many specular `walks` for each.
    void beginSample(unsigned morton, double weight, double walks);
    /// Makes this the sample that the functions up to `resolve` are about.
    void select(size_t sample) { current_ = sample; }
    /// To be called at each vertex of the sample's walk, before any light is scattered there. At y
    /// it replaces the throughput by a grey one, as other samples may reflect colours that x does
    /// not.
    void visit(Subpath& camera, const Weights& weights);
    /// Calls `walk()` while it follows a connection to a photon in place of the sample's last
    /// segment. `camera` is the subpath that ends at the photon, and is changed as in `visit`.
    template <class Walk> void branch(Subpath& camera, Walk&& walk) {
        const int before = samples_[current_].donor;
        if (before < 0) beginDonor(camera, true);
        walk();
        samples_[current_].donor = before;
    }
    /// Whether the walk has passed a y, so that its further light belongs in `add`.
    [[nodiscard]] bool sharing() const { return samples_[current_].donor >= 0; }
    /// The index of y in the subpath.
    [[nodiscard]] int sharedVertex() const { return receivers_[current_].index + 1; }
    /// The factor that gives the walk's values their true colour again.
    [[nodiscard]] Rgb tint() const {
        return donors_[static_cast<size_t>(samples_[current_].donor)].tint;
    }
    /// Takes a `Suffix` whose colours are still as the walk gave them.
    void add(Suffix suffix);
    /// The same for a path that photons make too.
    void add(Suffix suffix, const Receivers::Caustic& caustic);
    void add(const SkyLight& light);

    /// Ends the group and shares its light. Adds its measurements to `out`.
    void resolve(UnitOutput& out);
    /// After `resolve`: the light that a sample has got from its group.
    [[nodiscard]] Vec3 light(size_t sample) const { return receivers_.light(sample); }
    /// The variance of the photons' light that it shared, over the squared brightness estimate.
    [[nodiscard]] const CellCaustics& caustics(size_t sample) const {
        return samples_[sample].caustics;
    }

    [[nodiscard]] uint64_t rays() const { return receivers_.rays(); }

private:
    /// The `Suffix::level` of the block that is a whole tile.
    static constexpr unsigned kTopLevel = 8;

    using Receiver = Receivers::Receiver;

    struct Sample {
        unsigned morton = 0;
        int donor = -1; ///< Its index, once the walk has passed a y.
        CellCaustics caustics{};
    };
    /// A sample's walk from y on.
    struct Donor {
        size_t owner = 0;
        bool atPhoton = false; ///< Whether y is a photon that x was connected to.
        Point y;
        Vec3 fromY; ///< The unit vector to x.
        Rgb tint;
        double valueScale = 0, weightScale = 0;
        int firstSuffix = -1, lastSuffix = -1;
    };
    /// Sums over the group's receivers, which tell how much some light matters to them. b is the
    /// brightness estimate, w a sample's weight, and r its throughput times its albedo.
    struct GroupSums {
        double count = 0, glossy = 0, inMedia = 0;
        double brightness = 0;        ///< Of b.
        double reflected = 0;         ///< Of w r.
        double relative = 0;          ///< Of w / b.
        double relativeReflected = 0; ///< Of w r / b.
    };

    /// The place in `sums_`. An x behind a mirror was found with numbers that are stratified
    /// against those with which other samples leave their x, so it must not sway their levels.
    static size_t sumsOf(const Receiver& to) {
        return static_cast<size_t>(std::min(to.index, 3) - 1);
    }
    void beginDonor(Subpath& camera, bool atPhoton);
    void setReceiver(const Subpath& camera, const Weights& weights);

    // These are in `path_reuse_links.cpp`, with `resolve`.

    /// The cost of giving light to one more sample, in rays.
    [[nodiscard]] double linkCost(const Receiver& own, bool evaluatesY) const;
    [[nodiscard]] unsigned levelFor(double weight, double cost) const;
    void chooseLevels(const Donor& donor, std::span<Suffix> suffixes) const;
    /// The samples in the block of 2^`level` pixels that holds a sample.
    [[nodiscard]] Receivers::Range block(size_t sample, unsigned level) const;
    /// Shares suffixes that have one level and, unless y is Lambertian, one direction.
    void share(const Donor& donor, std::span<const Suffix> suffixes, UnitOutput& out);
    void share(const SkyLight& light, UnitOutput& out);
    /// Leaves light with the sample that found it.
    void keep(size_t owner, const Suffix& suffix, UnitOutput& out);
    void record(size_t owner, const Suffix& suffix, bool shared, Receivers::Given given,
                UnitOutput& out);

    Receivers receivers_;
    const RoundPlan* plan_;
    std::array<Sample, Receivers::kMost> samples_;
    size_t count_ = 0, current_ = 0;
    std::vector<Donor> donors_;
    /// For each Morton code, the first sample whose code is not less.
    std::array<size_t, (1U << kTopLevel) + 1> firstAt_{};
    std::array<GroupSums, 3> sums_;
    std::vector<Suffix> suffixes_, ofDonor_;
    std::vector<Receivers::Caustic> caustics_;
    std::vector<SkyLight> skyLights_;
};

} // namespace rjmlt
