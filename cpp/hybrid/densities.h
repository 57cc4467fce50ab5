// The densities with which the path tracer and the photons of `rjmlt+` sample a path, each times
// its number of samples. `weights.h` turns them into shares.
//
// A photon path goes on from a bounce with a probability that is the bounce's *narrowness*: zero
// for a diffuse one, one for a specular one, and smooth in between. From its second vertex on it
// leaves photons, each of which can be joined to a camera subpath in three ways:
//
// - Light tracing connects it to the lens.
// - If a camera subpath lands near it after a wide bounce, that bounce is connected to it.
// - If the bounce was narrow, the two vertices are merged.
//
// The path tracer has further *specular walks* in some pixels, which play the same roulette and
// only count the lights that they hit.
//
// The densities of all these are summed along the path from the light to the lens, at a constant
// cost for each vertex, as in Georgiev (2012). So a photon can store the sums of its subpath.
#pragma once

#include "hybrid/tuning.h"
#include "math/real.h"
#include "paths/walker.h"

namespace rjmlt {

/// How many samples each of the photons' techniques takes.
struct PhotonCounts {
    /// The radii of the kernels per unit of distance, so that they follow a pixel's footprint.
    struct Radii {
        double surface = 0, medium = 0;

        [[nodiscard]] double at(const Point& point, double distance) const {
            if (point.onSurface()) return distance * surface;
            return std::min(distance * medium,
                            tuning::kDeepestMediumKernel / point.medium->mostExtinction());
        }
    };

    /// Photon paths that are connected to the lens, per path-traced sample of the mean pixel.
    double lightTracing = 0;
    /// Photon paths among which a camera vertex looks for a connection, on average, and for merges.
    double connections = 0, merges = 0;
    Radii radii;
    /// Whether merging follows wide bounces too where connections cannot, as no chains find that
    /// light.
    bool mergesAnywhere = false;
    double connectionRadius = 1; ///< Over that of a merge on a surface.

    static double connectionRadiusFor(const Camera& camera) {
        return std::max(tuning::kNarrowestView / camera.filmWidth(), 1.0);
    }
};

/// The numbers of samples in a path's pixel.
struct PixelRates {
    double traced = 1; ///< Its path-traced samples, over their mean.
    double walks = 0;  ///< Its specular walks for each of those.
};

/// The summed densities of a path, over the density of the technique that made it.
struct Densities {
    /// Of the path tracer: a hit, a light sample, the connections to photons and the specular
    /// walks.
    double traced = 0;
    double lightTraced = 0, merged = 0;
    /// The term of `traced` or `merged` that the path's sample is from. A hit and a light sample
    /// count as one.
    double own = 0;
    /// Russian roulette raises the throughput of a dim walk to `kRouletteThreshold`, so a path that
    /// may have played it has at least this weight in the path tracer.
    double leastWeight = 0;
    double walked = 0; ///< The term of `traced` for the specular walks.
    double walk = 0;   ///< That of one such walk, if the path tracer made the path.
    int first = 0;     ///< The first camera vertex that they depend on.

    /// Of the path tracer's techniques that leave seeds.
    [[nodiscard]] double seeding() const { return traced - walked; }
    /// The parts of the path tracer's share that go to the sample which made the path, and to the
    /// specular walks if it hit the light. The pixel has so many `walks`: it need not be the one
    /// that the path lies in, as a filter reaches further.
    [[nodiscard]] std::pair<double, double> parts(double walks) const {
        if (!(traced > 0)) return {};
        if (walk == 0) return {own / traced, 0};
        const double both = (own + walked) / (traced * (own + walk * walks));
        return {both * own, both * walk * walks};
    }
};

/// The solid-angle density of a Lambertian bounce at 60 degrees, which stands in for an unknown
/// one.
inline constexpr double kTypicalPdf = kInvPi / 2;

/// The roulette that a photon path plays at each bounce.
inline LobeRoulette photonRoulette() { return {tuning::kWidestPdf}; }
/// `pdf` is the solid-angle density with which a photon would take the bounce.
inline double narrowness(double pdf, bool specular) {
    return specular ? 1 : photonRoulette().survival(pdf);
}

/// What the sums need to know of one vertex.
struct Bounce {
    double toLight =
        0; ///< The area density with which a camera subpath goes on to the next vertex.
    double toCamera = 0; ///< The same for a light subpath and the previous vertex.
    double narrowness = 0;
    double kernel = 0;       ///< The area or volume within which a photon here is found.
    double lightTracing = 0; ///< On the lens: the photon paths per sample of the pixel.
    double walks = 0;        ///< On the lens: see `PixelRates`.
    bool specular = false, onSurface = false, onLens = false;
};

/// The sums over the techniques that join their subpaths on the light's side of the current vertex.
/// They are relative to the density with which a light subpath and a camera subpath both reach it.
class DensitySums {
public:
    /// How a camera vertex has found a photon.
    enum class Gather : uint8_t { None, Connection, Merge };
    /// The sums at a photon, per unit of solid-angle density.
    struct Stored {
        float traced = 0, hit = 0, merged = 0, emitted = 0, kernel = 0, connection = 0,
              survival = 0;
    };

    DensitySums() = default;
    /// At the vertex next to the light, where a light subpath arrives with the density `pdf` of its
    /// two points. Light sampling picks the first with the density `direct`, and it emits
    /// `emitted`.
    DensitySums(double pdf, bool canBeHit, double direct, double emitted)
        : onward_{.traced = canBeHit ? 1 / pdf : 0,
                  .hit = canBeHit ? 1 / pdf : 0,
                  .emitted = emitted / pdf},
          joined_{.traced = direct / pdf} {}
    /// For a path that is made by gathering a photon at the current vertex.
    DensitySums(const Stored& stored, Gather gather);
    /// `toPrevious` turns a solid-angle density into that of the vertex towards the light.
    [[nodiscard]] Stored stored(double toPrevious) const;

    /// Tells that the path tracer made the path, by a `hit` or by a light sample.
    void madeByPathTracer(bool hit) {
        pathTraced_ = true;
        onward_.own = onward_.traced;
        joined_.own = joined_.traced;
        (hit ? onward_ : joined_).unit = (hit ? onward_ : joined_).traced;
    }
    /// Tells that it was made by a connection from the current vertex, which a light subpath would
    /// reach with this density.
    void madeByConnection(double pdf) { joined_.unit = 1 / pdf; }
    /// Keeps the unit of the densities as it is with this `Bounce::toLight`, whatever the next one
    /// has.
    void fixUnit(double toLight) { joined_.unit += std::exchange(onward_.unit, 0) * toLight; }

    /// Moves on from the current vertex to the next one towards the lens.
    void add(const Bounce& bounce, const PhotonCounts& counts);

    /// Whether no further vertex can change the densities.
    [[nodiscard]] bool settled() const {
        return survival_ == 0 && photon_.connection + joined_.unit == 0;
    }
    /// Once they are settled or hold the lens.
    [[nodiscard]] Densities total() const {
        const Sums sums = onward_.times(1 / onward_.unit);
        const double walk = sums.hit * walkSurvival_, traced = sums.traced + walk * walks_;
        return {traced,
                lightTraced_ / onward_.unit,
                sums.merged,
                sums.own,
                traced > 0 ? kRouletteThreshold * sums.emitted / traced : 0,
                walk * walks_,
                pathTraced_ ? walk : 0};
    }

private:
    struct Sums {
        double traced = 0, hit = 0, merged = 0, own = 0;
        double emitted = 0; ///< What the light emits, times the density of a camera ray towards it.
        double unit = 0; ///< Of the technique that made the path, as one sample without roulette.

        [[nodiscard]] Sums times(double x) const {
            return {traced * x, hit * x, merged * x, own * x, emitted * x, unit * x};
        }
    };
    /// A photon at the last vertex that was added.
    struct PhotonTerms {
        double connection = 0; ///< The density of one photon path and a connection to it.
        double kernel = 0;     ///< That times the kernel's size.
        bool onSurface = false;
        Gather gather = Gather::None;
    };

    void addGathers(const Bounce& bounce, const PhotonCounts& counts, Sums& here) const;

    Sums
        onward_; ///< Where a camera subpath scatters at the current vertex, over `Bounce::toLight`.
    Sums joined_; ///< Where it ends there.
    PhotonTerms photon_;
    double lightTraced_ = 0, walks_ = 0, walkSurvival_ = 0; ///< Zero up to the lens.
    double survival_ = 1; ///< The probability that a photon path gets to the current vertex.
    bool first_ = true, pathTraced_ = false;
    Gather gather_ = Gather::None; ///< At the current vertex.
};

/// Reads the bounces of subpaths, and sums their densities.
class PathDensities {
public:
    /// `unapplied` is a guide that aims the photons, but that the subpaths were traced without.
    PathDensities(const View& view, const PhotonCounts& counts,
                  const EmissionGuide* unapplied = nullptr)
        : view_(&view), counts_(counts), guide_(unapplied) {
        view.camera.samplePoint({}, lens_);
    }

    [[nodiscard]] const PhotonCounts& counts() const { return counts_; }
    /// The radius of the kernel at a point. It is by the straight distance from the lens, so that
    /// it does not depend on the rest of the path.
    [[nodiscard]] double radiusAt(const Point& point) const {
        return counts_.radii.at(point, view_->camera.footprintDistance(lens_, point.p));
    }
    /// The same for a connection to a photon, unless it is a short one.
    [[nodiscard]] double connectionRadiusAt(const Vec3& p) const {
        return counts_.connectionRadius *
               (view_->camera.footprintDistance(lens_, p) * counts_.radii.surface);
    }
    static double kernelSize(double radius, bool onSurface) {
        return kPi * square(radius) * (onSurface ? 1 : radius * 4 / 3);
    }

    /// Whether any photon makes the path. It is so only if its last bounce is narrow.
    static bool hasPhotons(const Subpath& camera, const Subpath& light,
                           const Connection& connection);
    /// The densities of a path that `hasPhotons`.
    [[nodiscard]] Densities of(const Subpath& camera, const Subpath& light,
                               const Connection& connection, PixelRates rates) const;
    /// The same for a photon at the camera's last vertex, which has this `scattering` towards it.
    [[nodiscard]] Densities of(const Subpath& camera, const DensitySums& photon,
                               const Response& scattering, PixelRates rates) const;

    /// The sums at vertex 1 of a light subpath.
    [[nodiscard]] DensitySums leaving(const Subpath& light) const;
    /// The sums at camera vertex `i`, of a path with at most one light vertex or of one to a
    /// photon.
    [[nodiscard]] DensitySums upTo(int i, const Subpath& camera, const Subpath& light,
                                   const Connection& connection) const;
    [[nodiscard]] DensitySums upTo(int i, const Subpath& camera, DensitySums photon,
                                   const Response& scattering) const;

    /// `pdf` is the solid-angle density that goes with `toCamera`.
    [[nodiscard]] Bounce bounce(const Point& point, double toLight, double toCamera, double pdf,
                                bool specular) const {
        const bool onSurface = point.onSurface();
        const double kernel = specular ? 0 : kernelSize(radiusAt(point), onSurface);
        return {toLight, toCamera, narrowness(pdf, specular), kernel, 0, 0, specular, onSurface};
    }
    /// The bounce at a vertex of a subpath that goes on from it.
    [[nodiscard]] Bounce lightBounce(const Subpath& light, int i) const;
    [[nodiscard]] Bounce cameraBounce(const Subpath& camera, int i, PixelRates rates) const;

private:
    [[nodiscard]] Bounce lensBounce(double toLight, PixelRates rates) const {
        return {.toLight = toLight,
                .lightTracing = counts_.lightTracing / rates.traced,
                .walks = rates.walks,
                .onLens = true};
    }
    /// The bounce at the camera vertex where a connection starts.
    [[nodiscard]] Bounce joiningBounce(const Subpath& camera, const Connection& connection,
                                       PixelRates rates) const;
    /// Adds the camera's vertices from `i` down to the lens.
    [[nodiscard]] Densities finish(DensitySums sums, const Subpath& camera, int i,
                                   PixelRates rates) const;

    const View* view_;
    PhotonCounts counts_;
    const EmissionGuide* guide_;
    Point lens_;
};

} // namespace rjmlt
