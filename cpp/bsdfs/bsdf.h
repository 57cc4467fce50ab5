// The interface of BSDFs and phase functions. A model is a small value that holds its parameters as
// numbers, and knows of no texture or point. `Bsdf` hides which model it is.
#pragma once

#include <concepts>
#include <type_traits>

#include "bsdfs/lambert.h"
#include "bsdfs/scattering.h"

namespace rjmlt {

/// Calls a model's `sample`, which takes the transport only if its density depends on it. Then
/// `Response::reversePdf` is that of the other transport.
template <class M>
    requires requires(const M& m) { m.sample(Vec3{}, Numbers{}); }
auto sampleModel(const M& m, const Vec3& wi, Numbers numbers, Transport) {
    return m.sample(wi, numbers);
}
template <class M>
    requires requires(const M& m) { m.sample(Vec3{}, Numbers{}, Transport::Radiance); }
auto sampleModel(const M& m, const Vec3& wi, Numbers numbers, Transport transport) {
    return m.sample(wi, numbers, transport);
}

/// The functions are those of `Bsdf`. A model owns nothing, so it cannot hold a texture.
template <class M>
concept BsdfModel = std::is_trivially_destructible_v<M> &&
                    requires(const M& m, Numbers numbers, Query query, Rng& rng) {
                        {
                            sampleModel(m, query.wi, numbers, query.transport)
                        } -> std::same_as<std::optional<Direction>>;
                        { m.evaluate(query) } -> std::same_as<Response>;
                        { m.invert(query, rng) } -> std::same_as<Numbers>;
                    };

/// Any model. Lambert's, the commonest, is inlined, and the others take a virtual call.
class Bsdf {
public:
    Bsdf(const Bsdf&) = delete;
    Bsdf& operator=(const Bsdf&) = delete;

    /// The transport does not matter to a BSDF that is part of another.
    [[nodiscard]] std::optional<Direction> sample(const Vec3& wi, Numbers numbers,
                                                  Transport transport = Transport::Radiance) const;
    /// The value, and the densities of `sample`.
    [[nodiscard]] Response evaluate(const Query& query) const;
    /// The inverse of `sample`: random numbers that it maps to `query.wo`, drawn uniformly among
    /// all that do. The query must have a density above zero.
    Numbers invert(const Query& query, Rng& rng) const { return invertAny(query, rng); }

protected:
    explicit Bsdf(bool lambert) : lambert_(lambert) {}
    ~Bsdf() = default;

private:
    [[nodiscard]] virtual std::optional<Direction> sampleAny(const Vec3& wi, Numbers numbers,
                                                             Transport transport) const = 0;
    [[nodiscard]] virtual Response evaluateAny(const Query& query) const = 0;
    virtual Numbers invertAny(const Query& query, Rng& rng) const = 0;

    bool lambert_;
};

template <BsdfModel M> class BsdfOf final : public Bsdf {
public:
    /// `make()` gives the model, which is so constructed in place.
    template <std::invocable Make>
    explicit BsdfOf(const Make& make) : Bsdf(std::same_as<M, LambertBsdf>), model_(make()) {}

    [[nodiscard]] const M& model() const { return model_; }

private:
    [[nodiscard, gnu::flatten]] std::optional<Direction>
    sampleAny(const Vec3& wi, Numbers numbers, Transport transport) const override {
        return sampleModel(model_, wi, numbers, transport);
    }
    [[nodiscard, gnu::flatten]] Response evaluateAny(const Query& query) const override {
        return model_.evaluate(query);
    }
    [[gnu::flatten]] Numbers invertAny(const Query& query, Rng& rng) const override {
        return model_.invert(query, rng);
    }

    M model_;
};

} // namespace rjmlt
