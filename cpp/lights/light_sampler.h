// The light sampler of next-event estimation. Unlike `Lights::samplePoint`, which starts light
// subpaths, it depends on the receiver: the point that is lit.
//
// It reads only the receiver's position, kind, and geometric normal up to its sign, so a path gets
// the same density whichever side its vertices were reached from.
#pragma once

#include <vector>

#include "lights/lights.h"

namespace rjmlt {

class DirectLightSampler {
public:
    DirectLightSampler() = default;
    /// The lights must be committed, and outlive this.
    explicit DirectLightSampler(const Lights& lights);

    /// `numbers.choice` picks an emitter and `numbers.u` a point on it. False if the numbers lead
    /// to nothing that can light the receiver.
    bool sample(const Point& receiver, Numbers numbers, Point& light, double& pdf) const;
    /// As `sample`, but the density lacks `otherSkiesPdf`, which can wait for the shadow ray.
    bool sampleOne(const Point& receiver, Numbers numbers, Point& light, double& pdf) const;
    /// The summed densities of the skies other than that of `point`, which is one of several.
    [[nodiscard]] double otherSkiesPdf(const Point& receiver, const Point& point) const;
    /// In the measure of `LightSource::pdf`, with the choice of light. It is zero only where
    /// `light` cannot light the receiver.
    [[nodiscard]] double pdf(const Point& receiver, const Point& light) const;
    /// The density must not be zero.
    Numbers invert(const Point& receiver, const Point& light, Rng& rng) const;

private:
    /// One of the emitters of a light.
    struct Emitter {
        int light;
        uint32_t index;
    };

    [[nodiscard]] uint32_t placeOf(int light) const { return places_[static_cast<size_t>(light)]; }
    [[nodiscard]] double distantPdf(int light, const Point& receiver, const Point& point) const;

    const Lights* lights_ = nullptr;
    std::vector<Emitter> emitters_; ///< Those in the BVH.
    std::vector<int> distant_;
    /// For each light, its place in `distant_`, or else that of its first emitter in `emitters_`.
    std::vector<uint32_t> places_;
    LightBvh bvh_;
    /// Among the distant lights, each as likely as in `Lights`, and lastly the BVH.
    Discrete choice_;
};

} // namespace rjmlt
