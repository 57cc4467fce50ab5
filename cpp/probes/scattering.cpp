#include "probes/scattering.h"

#include <tuple>
#include <utility>

namespace rjmlt::probes {

Scattering::Scattering(std::shared_ptr<const Scene> scene, int material, const Vec3& wi, Vec2 uv,
                       Transport transport)
    : Sampler({3, 3, true}), scene_(std::move(scene)), wi_(unitVector(wi)), transport_(transport) {
    require(material >= 0 && std::cmp_less(material, scene_->materials.size()),
            "an index is out of range");
    require(std::abs(uv.x) <= 1e6 && std::abs(uv.y) <= 1e6, "uv must be within 1e6");
    point_.texture = TexturePoint(uv);
    point_.setMaterial(&scene_->materials[static_cast<size_t>(material)]);
    std::ignore = point_.bsdf(); // Now, so that threads may share this sampler.
}

// A model does not list its specular directions, so those other than the mirror direction are found
// by sampling it.
std::vector<Patch> Scattering::domain() const {
    constexpr int kTries = 1 << 16;
    std::vector<Patch> patches{{Patch::Kind::Point, 1, mirrored(wi_)}};
    for (int i = 0; i <= kTries; ++i) {
        const auto made = sample(std::array{unitInterval(static_cast<double>(i) / kTries), .5, .5});
        const auto known = [&](const Patch& p) { return length(p.origin - made->p) < kSlack; };
        if (made && made->tag == 1 && std::ranges::none_of(patches, known)) {
            patches.push_back({Patch::Kind::Point, 1, made->p});
        }
    }
    patches.push_back(Patch::directions());
    return patches;
}

void Scattering::respondRows(std::span<const double> x, std::span<double> responses) const {
    for (size_t row = 0; row < responses.size() / kResponseColumns; ++row) {
        const std::optional<Sample> given = read(x, row);
        const Response r = given ? respond(*given) : Response{};
        const std::array<double, kResponseColumns> values{r.value[0], r.value[1], r.value[2],
                                                          r.reversePdf};
        std::ranges::copy(values, &responses[row * kResponseColumns]);
    }
}

Rgb Scattering::passing() const {
    return point_.material->passing(point_.texture, std::abs(wi_.z));
}

std::optional<Sample> Scattering::sample(std::span<const double> u) const {
    const auto made = point_.samplingBsdf().sample(wi_, {u[0], {u[1], u[2]}}, transport_);
    if (!made) return {};
    return Sample{made->wo, made->specular ? 1 : 0};
}

void Scattering::invert(const Sample& x, Rng& rng, std::span<double> u) const {
    store(point_.samplingBsdf().invert(queryOf(x), rng), u);
}

Query Scattering::queryOf(const Sample& x) const {
    return {wi_, unitVector(x.p), x.tag == 1, transport_};
}

Response Scattering::respond(const Sample& x) const {
    if (x.tag != 0 && x.tag != 1) return {};
    return point_.bsdf().evaluate(queryOf(x));
}

} // namespace rjmlt::probes
