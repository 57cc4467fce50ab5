#include "materials/material.h"

#include <variant>

#include "materials/coat.h"
#include "materials/coated_conductor.h"
#include "materials/conductor.h"
#include "materials/dielectric.h"
#include "materials/diffuse_transmission.h"
#include "materials/disney.h"
#include "materials/folded_reflection.h"
#include "materials/fresnel_blend.h"
#include "materials/lambert.h"
#include "materials/layered_diffuse.h"
#include "materials/mapped_normal.h"
#include "materials/mirror.h"
#include "materials/mix.h"
#include "materials/null.h"
#include "materials/oren_nayar.h"
#include "materials/phase.h"
#include "materials/phong.h"
#include "materials/plastic.h"
#include "materials/principled.h"
#include "materials/solid_face.h"
#include "materials/thin_sheet.h"
#include "materials/transparency.h"
#include "materials/two_sided.h"

namespace rjmlt {
namespace {

/// Bounds the depth of the recursion and the cost of a vertex.
constexpr int kMaxModels = 256;

template <ScatteringModel... Models> struct ModelList {
    using Variant = std::variant<Models...>;

    static std::vector<std::string> names() { return {std::string(Models::kName)...}; }

    template <size_t I = 0> static Variant make(std::string_view kind, Parameters& parameters) {
        if constexpr (I == sizeof...(Models)) {
            throw std::invalid_argument(inQuotes(kind) + " is not a material");
        } else {
            if (kind != std::variant_alternative_t<I, Variant>::kName) {
                return make<I + 1>(kind, parameters);
            }
            return Variant(std::in_place_index<I>, parameters);
        }
    }
};

// A new model is added here.
using Models =
    ModelList<Lambert, OrenNayar, Phong, DiffuseTransmission, Mirror, Conductor, Dielectric,
              Plastic, CoatedDiffuse, CoatedConductor, MitsubaPlastic, FresnelBlend, Principled,
              Disney, Coat, Mix, TwoSided, MappedNormal, FoldedReflection, ThinSheet, Transparency,
              SolidFace, Null, Boundary, Isotropic, HenyeyGreenstein>;

} // namespace

struct Material::Model {
    Models::Variant variant;

    /// As `std::visit`, but with Lambert, the commonest model, inlined and the others out of line.
    template <class Function> [[nodiscard]] auto visit(Function f) const {
        if (const auto* lambert = std::get_if<Lambert>(&variant)) return f(*lambert);
        return visitOthers(f);
    }
    template <class Function> [[nodiscard, gnu::noinline]] auto visitOthers(Function& f) const {
        return std::visit([&](const auto& m) __attribute__((flatten)) { return f(m); }, variant);
    }
};

Material::Material(std::string_view kind, Parameters& parameters)
    : model_(std::make_unique<Model>(Model{Models::make(kind, parameters)})),
      image_(parameters.image()), traits_(model_->visit([](const auto& m) { return m.traits(); })),
      textured_(parameters.textured()), meshColors_(parameters.usesMeshColors()),
      anisotropic_(parameters.anisotropic()), size_(1 + parameters.nested()) {
    parameters.requireAllTaken();
    require(size_ <= kMaxModels, "a material is made of more than 256 others");
}

Material::~Material() = default;

std::vector<std::string> Material::kinds() { return Models::names(); }

std::optional<Direction> Material::sample(const TexturePoint& at, const Vec3& wi, Numbers numbers,
                                          Transport transport) const {
    return model_->visit([&](const auto& m) { return sampleModel(m, at, wi, numbers, transport); });
}

Response Material::evaluate(const TexturePoint& at, const Query& query) const {
    return model_->visit([&](const auto& m) { return m.evaluate(at, query); });
}

Numbers Material::invert(const TexturePoint& at, const Query& query, Rng& rng) const {
    return model_->visit([&](const auto& m) { return m.invert(at, query, rng); });
}

Rgb Material::passing(const TexturePoint& at, double cosine) const {
    return model_->visit([&](const auto& m) {
        if constexpr (requires { m.passing(at, cosine); }) {
            return m.passing(at, cosine);
        } else {
            return Rgb();
        }
    });
}

} // namespace rjmlt
