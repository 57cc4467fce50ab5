#include "materials/material.h"

#include "materials/diffuse.h"
#include "materials/glass.h"
#include "materials/metals.h"
#include "materials/normal_maps.h"
#include "materials/null.h"
#include "materials/phase.h"
#include "materials/plastics.h"
#include "materials/principled.h"
#include "materials/wrappers.h"

namespace rjmlt {

class Material::Model {
public:
    virtual ~Model() = default;

    [[nodiscard]] virtual Traits traits() const = 0;
    [[nodiscard]] virtual double similarWithin() const = 0;
    [[nodiscard]] virtual const Bsdf& bsdf(const TexturePoint& at,
                                           ScratchBuffer& scratch) const = 0;
    [[nodiscard]] virtual Rgb passing(const TexturePoint& at, double cosine) const = 0;
};

namespace {

/// Bounds the depth of the recursion and the cost of a vertex.
constexpr int kMaxModels = 256;

template <MaterialModel M> class MaterialOf final : public Material::Model {
public:
    explicit MaterialOf(MaterialParameters& parameters) : model_(parameters) {}

    [[nodiscard]] Traits traits() const override { return model_.traits(); }
    [[nodiscard]] double similarWithin() const override { return model_.similarWithin(); }
    [[nodiscard, gnu::flatten]] const Bsdf& bsdf(const TexturePoint& at,
                                                 ScratchBuffer& scratch) const override {
        const auto make = [&] { return model_.bsdf(at, scratch); };
        return scratch.make<BsdfOf<decltype(make())>>(make);
    }
    [[nodiscard, gnu::flatten]] Rgb passing(const TexturePoint& at, double cosine) const override {
        return model_.passing(at, cosine);
    }

private:
    M model_;
};

template <MaterialModel... Ms> struct MaterialList {
    static std::vector<std::string> names() { return {std::string(Ms::kName)...}; }

    static std::unique_ptr<const Material::Model> make(std::string_view kind,
                                                       MaterialParameters& parameters) {
        std::unique_ptr<const Material::Model> made;
        const auto makeIfNamed = [&]<class M>(std::type_identity<M>) {
            if (kind == M::kName) made = std::make_unique<MaterialOf<M>>(parameters);
        };
        (makeIfNamed(std::type_identity<Ms>{}), ...);
        if (!made) throw std::invalid_argument(inQuotes(kind) + " is not a material");
        return made;
    }
};

// A new material is added here.
using Materials =
    MaterialList<Lambert, OrenNayar, Phong, DiffuseTransmission, Mirror, Conductor, Dielectric,
                 Plastic, CoatedDiffuse, CoatedConductor, MitsubaPlastic, FresnelBlend, Principled,
                 Disney, Coat, Mix, TwoSided, MappedNormal, FoldedReflection, ThinSheet,
                 Transparency, SolidFace, Null, Boundary, Isotropic, HenyeyGreenstein>;

} // namespace

Material::Material(std::string_view kind, MaterialParameters& parameters)
    : model_(Materials::make(kind, parameters)), image_(parameters.image_),
      traits_(model_->traits()), similarWithin_(model_->similarWithin()),
      variation_(traits_.mapsNormal || traits_.needsHorizons ? Variation::Sampling
                                                             : parameters.variation_),
      textured_(parameters.textured_), meshColors_(parameters.meshColors_),
      anisotropic_(parameters.anisotropic_), size_(1 + parameters.nested_) {
    parameters.requireAllTaken();
    MaterialParameters::requireEmpty(parameters.textures_);
    MaterialParameters::requireEmpty(parameters.materials_);
    require(size_ <= kMaxModels, "a material is made of more than 256 others");
    shared_ = &model_->bsdf(TexturePoint(), scratch_);
}

Material::~Material() = default;

std::vector<std::string> Material::kinds() { return Materials::names(); }

const Bsdf& Material::bsdf(const TexturePoint& at, ScratchBuffer& scratch) const {
    return variation_ == Variation::None ? *shared_ : model_->bsdf(at, scratch);
}

Rgb Material::passing(const TexturePoint& at, double cosine) const {
    return model_->passing(at, cosine);
}

} // namespace rjmlt
