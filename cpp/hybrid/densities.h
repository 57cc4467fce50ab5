// The densities with which the path tracer and the photons of `rjmlt+` sample a path, each times its
// number of samples. `weights.h` turns them into shares.
//
// A photon path goes on from a bounce with a probability that is the bounce's *narrowness*: zero for
// a diffuse one, one for a specular one, and smooth in between. From its second vertex on it leaves
// photons, each of which can be joined to a camera subpath in three ways:
//
// - Light tracing connects it to the lens.
// - A camera vertex connects to it, as in a light vertex cache (Davidovič et al. 2014).
// - A camera vertex near it merges it (Georgiev et al. 2012, Hachisuka et al. 2012).
//
// The densities of all these are summed along the path from the light to the lens, at a constant
// cost for each vertex. So a photon can store the sums of its subpath.
#pragma once

#include "hybrid/tuning.h"
#include "paths/walker.h"

namespace rjmlt {

/// How many samples each of the photons' techniques takes.
struct PhotonCounts {
    /// Merging radii per unit of distance, so that they follow a pixel's footprint.
    struct Radii {
        double surface = 0, medium = 0;
    };

    /// Photon paths that are connected to the lens, per path-traced sample of the mean pixel.
    double lightTracing = 0;
    double connections = 0; ///< Photon paths that each camera vertex connects to.
    double merges = 0;      ///< Photon paths that each camera vertex can merge with.
    Radii radii;
    /// Whether merging may take the light that a connection can reach, as no chains run for it.
    bool mergesAnywhere = false;

    [[nodiscard]] bool any() const { return lightTracing + connections + merges > 0; }
    /// The area or volume of the merging kernel at a point that is this far from the lens.
    [[nodiscard]] double kernel(bool onSurface, double distance) const {
        if (onSurface) return kPi * square(radii.surface * distance);
        return kPi * 4 / 3 * square(radii.medium * distance) * radii.medium * distance;
    }
};

/// The summed densities of a path, over the density of the technique that made it.
struct Densities {
    double traced = 0;  ///< Of the path tracer's two techniques.
    double photons = 0; ///< Of light tracing and the connections to photons.
    double merged = 0;
    /// The product, over each two vertices in a row, of one minus the widths of both their bounces.
    /// It is zero if two wide ones can be connected, and one if every other bounce is specular.
    double unconnectable = 0;
};

/// The roulette that a photon path plays at its `first` bounce, or at a later one.
inline LobeRoulette photonRoulette(bool first) {
    return {first ? 0 : tuning::kWideSurvival, tuning::kWidestPdf};
}
/// `pdf` is the solid-angle density with which a photon would take the bounce.
inline double narrowness(double pdf, bool specular) {
    return specular ? 1 : photonRoulette(true).survival(pdf);
}

/// What the sums need to know of one vertex.
struct Bounce {
    double toLight = 0;  ///< The area density with which a camera subpath goes on to the next vertex.
    double toCamera = 0; ///< The same for a light subpath and the previous vertex.
    double narrowness = 0;
    double connections = 0; ///< The photon paths that it connects to.
    double merges = 0;      ///< The photon paths that it merges with, times the size of the kernel.
    bool specular = false;
};

/// The sums over the techniques that join their subpaths on the light's side of the current vertex.
/// They are relative to the density with which a photon path and a camera subpath both reach it.
class DensitySums {
public:
    /// What a merge needs of them, in the precision that a photon stores.
    struct Stored {
        float unbiased = 0, merged = 0, connected = 0;
        uint16_t unconnectable = 0, width = 0;
    };

    DensitySums() = default;
    /// At the vertex next to the light. A camera ray hits the light point with `hit` times its area
    /// density, and light sampling picks it with the density `direct`. Both are over the density with
    /// which a photon path makes the two points.
    DensitySums(double hit, double direct)
        : onward_{.traced = hit}, joined_{.traced = direct}, connection_(direct) {}
    /// For a merge, whose `Bounce::toLight` is a solid-angle density.
    explicit DensitySums(const Stored& stored);
    /// `toPrevious` turns a solid-angle density into that of the vertex towards the light.
    [[nodiscard]] Stored stored(double toPrevious) const;

    /// These two tell that the path was made by hitting the light from the current vertex, or by a
    /// connection from it towards the light.
    void madeByHit() { onward_.own = onward_.traced; }
    void madeByConnection() { joined_.own = connection_; }

    /// Moves on from the current vertex to the next one towards the lens.
    void add(const Bounce& bounce) {
        Sums here = onward_.times(bounce.toLight);
        here.own += joined_.own;
        const bool holdsPhotons = alive_ && !first_ && !bounce.specular;
        if (!bounce.specular) {
            here.traced += joined_.traced;
            here.photons += joined_.photons * bounce.connections;
        }
        if (holdsPhotons) here.merged += bounce.merges;
        const double width = std::max(1 - bounce.narrowness * tuning::kTmpSharp, 0.0);
        unconnectable_ *= 1 - width_ * width;
        width_ = width;

        double survival = std::max(bounce.narrowness, photonRoulette(first_).least);
        alive_ = alive_ && survival * bounce.toCamera > 0;
        // Once no photon goes on, any factor that all sums share will do.
        if (!alive_) survival = 1;
        const double scale = bounce.toCamera > 0 ? 1 / (survival * bounce.toCamera) : 1;
        onward_ = here.times(scale);
        joined_ = {.photons = holdsPhotons ? scale : 0};
        connection_ = scale / survival_;
        survival_ *= survival;
        first_ = false;
    }

    /// The probability that a photon path survives the lobes of all vertices so far.
    [[nodiscard]] double survival() const { return survival_; }
    /// Whether no further vertex can change the shares that follow from the sums.
    [[nodiscard]] bool settled() const {
        return !alive_ && joined_.photons + joined_.own == 0 && onward_.merged * unconnectable_ == 0;
    }
    /// Once they are settled or hold the lens.
    [[nodiscard]] Densities total() const {
        const Sums sums = onward_.times(1 / onward_.own);
        return {sums.traced, sums.photons, sums.merged, unconnectable_};
    }

private:
    struct Sums {
        double traced = 0, photons = 0, merged = 0;
        double own = 0; ///< Of the technique that made the path, as one sample without roulette.

        [[nodiscard]] Sums times(double x) const {
            return {traced * x, photons * x, merged * x, own * x};
        }
    };

    Sums onward_; ///< Where a camera subpath scatters at the current vertex, over `Bounce::toLight`.
    Sums joined_; ///< Where the current vertex is connected to the next one towards the light.
    double connection_ = 0; ///< The density of that connection, as one sample without roulette.
    double unconnectable_ = 1;
    double width_ = 0; ///< One minus the narrowness of the last bounce.
    double survival_ = 1;
    bool first_ = true, alive_ = true;
};

/// Reads the bounces of subpaths, and sums their densities.
///
/// A `rate` is the number of path-traced samples in the path's pixel, over their mean.
class PathDensities {
public:
    /// `unapplied` is a guide that aims the photons, but that the subpaths were traced without.
    PathDensities(const Camera& camera, const PhotonCounts& counts,
                  const EmissionGuide* unapplied = nullptr)
        : camera_(&camera), counts_(counts), guide_(unapplied) {
        camera.samplePoint({}, lens_);
    }

    [[nodiscard]] const PhotonCounts& counts() const { return counts_; }

    /// Whether any photon makes the path. It is so only if its last bounce is narrow.
    [[nodiscard]] bool hasPhotons(const Subpath& camera, const Subpath& light,
                                  const Connection& connection) const;
    /// The densities of a path that `hasPhotons`.
    [[nodiscard]] Densities of(const Subpath& camera, const Subpath& light,
                               const Connection& connection, double rate) const;
    /// The same for a connection to a `photon`, whose subpath has the given sums.
    [[nodiscard]] Densities of(const Subpath& camera, const Vertex& photon, DensitySums sums,
                               const Connection& connection, double rate) const;
    /// The same for a merge at the camera's last vertex, over the density of a single photon path in
    /// a kernel of unit size.
    [[nodiscard]] Densities ofMerge(const Subpath& camera, const DensitySums::Stored& photon,
                                    const Response& scattering, double rate) const;
    /// False if merging has no share at the camera's last vertex, whatever the photon.
    [[nodiscard]] bool mayMerge(const Subpath& camera) const;

    /// The sums at vertex 1 of a light subpath.
    static DensitySums leaving(const Subpath& light) {
        return {light[0].dVCM / light[1].pdf, light[1].dVCM};
    }
    /// The sums at camera vertex `i` of a path with at most one light vertex.
    [[nodiscard]] DensitySums upTo(int i, const Subpath& camera, const Subpath& light,
                                   const Connection& connection) const;

    /// The bounce at a vertex that has the index `i` from the lens, or at any deeper one if `i` is two.
    /// `pdf` is the solid-angle density that goes with `toCamera`.
    [[nodiscard]] Bounce bounce(const Point& point, int i, double toLight, double toCamera,
                                double pdf, bool specular) const {
        const double merges = specular ? 0 : mergesAt(point, i);
        return {toLight, toCamera, narrowness(pdf, specular), counts_.connections, merges, specular};
    }
    /// The bounce at a vertex of a subpath that goes on from it.
    [[nodiscard]] Bounce lightBounce(const Subpath& light, int i) const;
    [[nodiscard]] Bounce cameraBounce(const Subpath& camera, int i, double rate) const;
    /// `Bounce::merges`. What the lens sees is left to light tracing, which needs no kernel.
    [[nodiscard]] double mergesAt(const Point& point, int i) const {
        if (counts_.merges == 0 || (i == 1 && !counts_.mergesAnywhere)) return 0;
        // By the straight distance, so that it does not depend on the rest of the path.
        return counts_.merges *
               counts_.kernel(point.onSurface(), camera_->footprintDistance(lens_, point.p));
    }
    /// Completes sums that are settled or hold the lens.
    [[nodiscard]] Densities total(const DensitySums& sums) const;

private:
    /// The bounce at the camera vertex where a connection starts.
    [[nodiscard]] Bounce joiningBounce(const Subpath& camera, const Connection& connection,
                                       double rate) const;
    /// Adds the camera's vertices from `i` down to the lens.
    [[nodiscard]] Densities finish(DensitySums& sums, const Subpath& camera, int i,
                                   double rate) const;

    const Camera* camera_;
    PhotonCounts counts_;
    const EmissionGuide* guide_;
    Point lens_;
};

} // namespace rjmlt
