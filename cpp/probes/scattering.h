// A BSDF or a phase function as a `Sampler`, for a fixed wi and uv. The tag 1 marks a specular
// lobe.
#pragma once

#include <memory>

#include "probes/sampler.h"
#include "scene/scene.h"

namespace rjmlt::probes {

class Scattering final : public Sampler {
public:
    /// A response's row: the value's three channels, then the reverse density.
    static constexpr size_t kResponseColumns = 4;

    Scattering(std::shared_ptr<const Scene> scene, int material, const Vec3& wi, Vec2 uv,
               Transport transport);

    [[nodiscard]] std::vector<Patch> domain() const override;
    void respondRows(std::span<const double> x, std::span<double> responses) const;
    [[nodiscard]] Rgb passing() const;

private:
    [[nodiscard]] std::optional<Sample> sample(std::span<const double> u) const override;
    [[nodiscard]] double pdf(const Sample& x) const override { return respond(x).pdf; }
    void invert(const Sample& x, Rng& rng, std::span<double> u) const override;
    [[nodiscard]] Query queryOf(const Sample& x) const;
    [[nodiscard]] Response respond(const Sample& x) const;

    std::shared_ptr<const Scene> scene_;
    Point point_;
    Vec3 wi_;
    Transport transport_;
};

} // namespace rjmlt::probes
