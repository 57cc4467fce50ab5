// Traces one path segment through media and see-through surfaces.
//
// Passing through a see-through surface makes no vertex. A random walk passes through it with some
// probability, while a connection is attenuated by its transmittance. Both fill in the same
// `Passage`, from which the segment's densities in both directions and its inverse follow without
// another ray. One random number decides at which surface a walk stops, and one at which distance
// in the media, so a `Block` has a fixed size however much a segment crosses.
#pragma once

#include "media/medium_finder.h"
#include "scene/scene.h"

namespace rjmlt {

/// What a segment has crossed. It is the same in both directions.
struct Passage {
    Vec3 depth;        ///< Optical depth per channel, under `Medium::sampled`.
    double chance = 1; ///< The probability that a walk passes through all the surfaces.
    int16_t crossings = 0;
    /// As in `Terminator::Exit`. The faces are among the crossings, but add nothing to the depth.
    int16_t faces = 0;
    float lightChance = 1;
};

/// Casts one thread's rays, and counts them.
class Tracer {
public:
    explicit Tracer(const Scene& scene)
        : scene_(&scene), plain_(scene.media.empty() && !scene.geometry.anySeeThrough()),
          finder_(scene.geometry, scene.lens, scene.outerMedium) {}

    [[nodiscard]] const Scene& scene() const { return *scene_; }
    [[nodiscard]] uint64_t rays() const { return rays_; }
    /// Whether the scene has neither media nor see-through surfaces.
    [[nodiscard]] bool plain() const { return plain_; }

    /// Samples the next vertex along `w`, which may be on the sky, and returns its distance.
    /// Returns zero if there is none within `mostCrossings` see-through surfaces. Multiplies
    /// `weight` by the transmittance, and by sigmaS at a medium vertex; the caller divides by
    /// `arrival`. If `from` is distant, its `p` is where a distant light's ray starts.
    /// `traced` is as for `Geometry::intersect`.
    double walk(const Point& from, const Vec3& w, const Block& block, int mostCrossings, Point& to,
                Passage& passage, Rgb& weight, const BatchRay* traced = nullptr) {
        if (!plain_) return walkThrough(from, w, block, mostCrossings, to, passage, weight, traced);
        ++rays_;
        const double distance = scene_->geometry.intersect(from, w, to, traced);
        to.medium = nullptr;
        return std::isinf(distance) ? escape(w, to) : distance;
    }

    /// The medium at `p`, as reached in a straight line from a point on the lens.
    const Medium* mediumAt(const Point& lens, const Vec3& p) {
        return scene_->media.empty() ? nullptr : finder_.reached(lens, p);
    }
    /// As `walk`, but a ray that gets as far as `end` goes on to the sky unhindered.
    double walkUpTo(const Point& from, const Point& end, const Vec3& w, const Block& block,
                    int mostCrossings, Point& to, Passage& passage, Rgb& weight,
                    const BatchRay* traced);

    /// Multiplies `weight` by the transmittance between two vertices. False if that is zero.
    /// `traced` is as for `Geometry::blocked`.
    bool connect(const Point& from, const Point& to, const Vec3& w, double distance,
                 int mostCrossings, Passage& passage, Rgb& weight,
                 const BatchRay* traced = nullptr) {
        ++rays_;
        if (scene_->geometry.blocked(from, to, w, traced)) return false;
        const bool clear = traced != nullptr && traced->outcome == BatchRay::Outcome::Miss;
        return plain_ ||
               connectThrough(from, to, w, distance, mostCrossings, clear, passage, weight);
    }

    /// The probability that `walk` along `w` ends at `to`. In a medium it is a density per length.
    [[nodiscard]] double arrival(const Point& to, const Vec3& w, const Passage& passage) const {
        return plain_ ? 1 : arrivalThrough(to, w, passage);
    }

    /// The probability that `walk` along `w` passes through the surface at a point.
    static double passChance(const Point& point, const Vec3& w);

    /// The medium in which a segment starts if it leaves `from` along `w`. `from` must not be on a
    /// see-through surface.
    const Medium* mediumLeaving(const Point& from, const Vec3& w);
    /// What a walk gives for a segment that lies in one medium and crosses no surface.
    struct Flight {
        Rgb weight;     ///< The factor that `walk` puts on its weight.
        double arrival; ///< As `arrival`.
    };
    static Flight flightThrough(const Medium& medium, const Vec3& origin, const Vec3& w,
                                double distance, const Point& to);

    /// The inverse of `walk`: sets the random numbers with which it ends at `to`. Slots that it
    /// would not read are left unchanged.
    static void invert(const Point& to, const Vec3& w, const Passage& passage, Rng& rng,
                       Block& block);

private:
    /// The state of a segment that is being traced.
    struct Progress {
        int mostCrossings;
        Passage& passage;
        Rgb& weight;
        const Medium* medium = nullptr;
        const Point* start = nullptr; ///< Where the next ray starts.
        /// A walk stops where `Passage::chance` would fall to this number. A connection never does.
        double stop = -1;
        bool cullsBacks = false; ///< Whether it starts at the camera.
    };
    enum class Outcome : uint8_t { Passed, Stopped, Failed };

    bool leave(const Point& from, const Vec3& w, Progress& progress);
    Outcome crossLayers(size_t& layer, size_t end, const Point* previous, const Vec3& w,
                        double step, Progress& progress) const;
    void moveBeyond(const Point& hit, Progress& progress);
    double escape(const Vec3& w, Point& to) const;
    double walkThrough(const Point& from, const Vec3& w, const Block& block, int mostCrossings,
                       Point& to, Passage& passage, Rgb& weight, const BatchRay* traced);
    /// A `clear` segment is known to cross no surface.
    bool connectThrough(const Point& from, const Point& to, const Vec3& w, double distance,
                        int mostCrossings, bool clear, Passage& passage, Rgb& weight);
    static double arrivalThrough(const Point& to, const Vec3& w, const Passage& passage);

    const Scene* scene_;
    bool plain_;
    uint64_t rays_ = 0;
    Point origin_, crossing_, end_;
    SurfaceStack stack_;
    MediumFinder finder_;
};

} // namespace rjmlt
