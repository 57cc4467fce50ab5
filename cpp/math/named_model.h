// Makes one of a list of models, such as shapes or lights, by its name.
#pragma once

#include <optional>
#include <variant>

#include "math/require.h"

namespace rjmlt {

/// The model whose `kName` is `name`, which must take all the parameters. `noun` is for the message
/// if there is none.
template <class Variant, class... Models, class Parameters>
Variant makeNamedModel(std::string_view name, std::string_view noun, Parameters& parameters) {
    std::optional<Variant> made;
    const auto tryModel = [&]<class Model>(std::in_place_type_t<Model> type) {
        if (name == Model::kName) made.emplace(type, parameters);
    };
    (tryModel(std::in_place_type<Models>), ...);
    require(made.has_value(), inQuotes(name).append(" is not a ").append(noun));
    parameters.requireAllTaken();
    return std::move(made).value();
}

} // namespace rjmlt
