// The vertices x of a group of samples, to which `PathReuse` gives light.
//
// Light is given in two steps. First a block of receivers is linked to a vertex y or to the sky:
// each that can scatter there gets a density and a weight. Then any number of paths that continue
// from there are added to them. Both steps run on several receivers at once, in single precision.
#pragma once

#include <vector>

#include "geometry/shadow_packets.h"
#include "hybrid/weights.h"
#include "scene/tracer.h"

namespace rjmlt {

inline Response scatterAt(const Point& y, const Vec3& toX, const Vec3& toLight) {
    return y.bsdf().evaluate(
        {y.frame.toLocal(toX), y.frame.toLocal(toLight), false, Transport::Radiance});
}

/// The solid-angle density with which a Lambertian point scatters at this cosine.
inline double lambertianPdf(bool onSurface, double cosine) {
    return (onSurface ? std::abs(cosine) : 0.25) * kInvPi;
}

inline Rgb inverseOrZero(Rgb value) {
    return value.map([](float f) { return f > 1e-30F ? 1 / f : 0.0F; });
}

class Receivers {
public:
    static constexpr size_t kMost = 256;

    /// A sample's walk up to x.
    struct Receiver {
        /// Of x in its subpath. Zero if there is none, and negative if it cannot receive light.
        int index = 0;
        bool lambertian = false; ///< Or isotropic.
        Vec3 wi;                 ///< The direction back from x, in the shading frame.
        Rgb throughput;          ///< If x is Lambertian, times its albedo.
        double survival = 1;
        double weight = 0; ///< Of the sample in its pixel.
        double walks = 0;  ///< See `PixelRates`.
        Point x;           ///< Only if it is curved or not Lambertian, or the scene has media.
        bool curved = false;
        /// The media on the side of its geometric normal, and on the other.
        const Medium *front = nullptr, *back = nullptr;
        /// From the lens up to x, whose own lacks what depends on y. Its `toCamera` is
        /// `toPrevious`.
        std::vector<Bounce> bounces;
    };
    /// The receivers from `first` up to `end`.
    struct Range {
        size_t first, end;
    };
    /// Light that arrives by the links. Its colours are relative to a link's weight.
    struct Light {
        Rgb value;  ///< With its MIS weight between the path tracer's two techniques.
        Rgb weight; ///< Its contribution over their summed densities, without Russian roulette.
        double leastWeight = 0; ///< The weight that Russian roulette may raise it to.
        /// The share of the path tracer's summed densities that is proportional to y's BSDF
        /// density.
        double scattered = 1;
    };

    /// A path that photons make too, from the light up to y.
    struct Caustic {
        DensitySums sums;
        double toLight; ///< The area density with which the owner's walk went on from y.
        double density; ///< That `Light::weight` is over, in the unit of the sums.
    };

    /// What the image gains: the sum over the samples, each with its weight, and the sum of the
    /// squares of those terms over the squared brightness estimate.
    using Given = Moments;

    Receivers(const Scene& scene, const RoundPlan& plan, const PathDensities& densities)
        : shadows_(scene.geometry), tracer_(scene), plan_(&plan), densities_(&densities),
          receivers_(kMost), hasSky_(scene.lights.sky() >= 0), hasMedia_(!scene.media.empty()) {}

    [[nodiscard]] const Receiver& operator[](size_t i) const { return receivers_[i]; }
    [[nodiscard]] uint64_t rays() const { return shadows_.rays(); }

    /// Starts a sample, which has no x and no light yet.
    void begin(size_t i, double weight, double walks);
    /// Makes the last vertex of `camera` the sample's x.
    /// Returns roughly its throughput times its albedo, or nothing if it cannot receive light.
    std::optional<Rgb> set(size_t i, const Subpath& camera, const Weights& weights);

    /// Links a block to the y that `owner` found. `toOwner` is the unit vector from y to its x.
    /// Only those that scatter to it by a bounce that is not narrow are linked `toPhoton`.
    void link(Range block, size_t owner, const Point& y, const Vec3& toOwner, bool toPhoton);
    /// Links a block to a point on the sky that `owner` found, and that light sampling picks with
    /// the density `pdf`.
    void linkToSky(Range block, size_t owner, const Point& sky, Rgb radiance, double pdf);
    /// For a y that is not Lambertian: weighs linked receivers by its BSDF towards `toLight`,
    /// relative to that for the owner.
    void reflect(Range block, const Point& y, const Vec3& toOwner, const Vec3& toLight);

    /// Finds the path tracer's share of a path through y, for each linked receiver.
    void divide(Range block, const Point& y, const Caustic& caustic);

    /// The summed densities of a block's links, which may be a part of the one that was linked.
    [[nodiscard]] double density(Range block) const;
    /// Adds the path tracer's share of some light to those links, under the balance heuristic. Its
    /// `reuseGain` is at most `gain`, and it may have been `divided`.
    Given give(Range block, double density, const Light& light, double gain, bool divided);
    /// Adds light to one sample, and returns the light that the image gains.
    double give(size_t i, Rgb value);
    /// The square of that light, over the squared brightness estimate.
    [[nodiscard]] double squared(size_t i, Rgb value) const {
        return square(value.mean() * relativeWeights_[i]);
    }

    /// All the light that a sample has been given.
    [[nodiscard]] Vec3 light(size_t i) const { return {light_[0][i], light_[1][i], light_[2][i]}; }

private:
    /// Where the links lead, which decides how a receiver's threshold applies.
    enum class Target : uint8_t { Surface, Medium, Sky };
    using Array = LaneArray<kMost>;
    using Array3 = LaneArray3<kMost>;

    /// Sets the weights of the receivers from `first` on that scatter along `w`, and returns their
    /// densities by solid angle. It is zero for those that cannot, or are not `wanted`.
    Lanes scatter(size_t first, const Lanes3& w, LaneMask wanted, size_t owner);
    /// Applies the transmittance up to `to` to the weights of those receivers, and returns the
    /// probabilities that their walks end there. It is zero for those that are not `wanted`, or
    /// whose ray would not be in `medium`.
    Lanes attenuate(size_t first, const Lanes3& w, Lanes distances, LaneMask wanted,
                    const Medium* medium, const Point& to);
    /// Of a path through y, as a linked receiver would have traced it.
    [[nodiscard]] Densities densitiesAt(size_t i, const Point& y, const Caustic& caustic) const;
    /// The medium of a ray that leaves a receiver along `w`.
    [[nodiscard]] const Medium* mediumOf(size_t i, const Vec3& w) const;
    [[nodiscard]] const Array3& weights() const { return reflected_ ? reflections_ : weights_; }

    ShadowPackets<kMost> shadows_;
    Tracer tracer_;
    const RoundPlan* plan_;
    const PathDensities* densities_;
    std::vector<Receiver> receivers_;
    bool hasSky_, hasMedia_;

    // Of the receivers.
    Array keys_;  ///< Equal for those to which the depth limit leaves the same room after x.
    Array sides_; ///< The cosine of `Receiver::wi` to the geometric normal; zero if x transmits.
    Array lambertian_, survivals_, sampleWeights_, limits_, skyLimits_;
    Array inMedium_;               ///< One if x is in a medium, and else zero.
    Array relativeWeights_;        ///< The sample weights, over the brightness estimate.
    Array neighbours_, mostGains_; ///< See `reuseGain`.
    Array takesSky_;               ///< One if it `canReceiveSky`, and else zero.
    Array3 shadingNormals_, throughputs_;
    /// In double precision, as a sum of many paths could overflow a colour.
    std::array<std::array<double, kMost + kLanes>, 3> light_{};

    // Of their links.
    Target target_ = Target::Surface;
    bool reflected_ = false;
    Array pdfs_;      ///< By area, volume or solid angle. Zero if there is no link.
    Array pdfRatios_; ///< What scales `Light::leastWeight` and `Light::scattered`.
    /// The solid-angle densities with which light would scatter towards the lens, at each vertex
    /// that is not Lambertian.
    Array reversePdfsAtX_, reversePdfsAtY_;
    /// From `divide`: the path tracer's share of the path, the part of that which is the sample's
    /// own technique's, the factor on `Light::weight`, and what replaces `Light::leastWeight`.
    Array shares_, parts_, weightFactors_, leastWeights_;
    Array3 toY_;         ///< Unit vectors.
    Array3 weights_;     ///< T f G over the density.
    Array3 reflections_; ///< The same after `reflect`.
};

} // namespace rjmlt
