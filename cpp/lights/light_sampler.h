// The light sampler of next-event estimation. Unlike `Lights::samplePoint`, which starts light
// subpaths, it depends on the receiver: the point that is lit.
//
// It reads only the receiver's position, kind, and geometric normal up to its sign, so a path gets
// the same density whichever side its vertices were reached from.
#pragma once

#include <optional>
#include <vector>

#include "lights/light_shapes.h"
#include "lights/lights.h"

namespace rjmlt {

class DirectLightSampler {
public:
    DirectLightSampler() = default;
    /// Both must be committed, and outlive this.
    DirectLightSampler(const Geometry& geometry, const Lights& lights);

    /// `numbers.choice` picks an emitter and `numbers.u` a point on it. False if the numbers lead
    /// to nothing that can light the receiver.
    bool sample(const Point& receiver, Numbers numbers, Point& light, double& pdf) const;
    /// In the measure of `Lights::Source::pdf`, with the choice of light. It is zero only where
    /// `light` cannot light the receiver.
    [[nodiscard]] double pdf(const Point& receiver, const Point& light) const;
    /// The density must not be zero.
    Numbers invert(const Point& receiver, const Point& light, Rng& rng) const;

private:
    /// How one of the scene's lights is sampled.
    struct Entry {
        const Shape* shape = nullptr;
        /// Its first emitter in the BVH; or, if it is distant, its place in `distant_`.
        uint32_t first = 0;
        int rectangle = -1; ///< Its place in `rectangles_`, if it has one.
    };
    struct Distant {
        int light;
        bool isSky; ///< Whether a ray can find it. All such lights form one mixture.
        std::optional<EnvironmentLight> compensated;
    };

    void addEmitters(int light, std::vector<EmitterBounds>& emitters);
    template <class Use> auto withEmitter(const Entry& entry, uint32_t emitter, Use use) const;
    [[nodiscard]] uint32_t emitterOf(const Point& light) const;
    double sampleDistant(size_t index, Vec2 u, Point& light) const;
    [[nodiscard]] double distantPdf(size_t index, const Point& light) const;
    /// The summed densities of the skies other than `distant_[index]`, if that is a sky.
    [[nodiscard]] double otherSkiesPdf(size_t index, const Point& light) const;
    Numbers invertDistant(const Point& light, Rng& rng) const;

    const Geometry* geometry_ = nullptr;
    const Lights* lights_ = nullptr;
    std::vector<Entry> entries_;
    std::vector<RectangleEmitter> rectangles_;
    std::vector<int> lightOf_; ///< For each emitter.
    LightBvh bvh_;
    std::vector<Distant> distant_;
    /// Among the distant lights, each as likely as in `Lights`, and lastly the BVH.
    Discrete choice_;
};

} // namespace rjmlt
