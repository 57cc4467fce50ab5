// Checks of input that comes from outside the core.
#pragma once

#include <stdexcept>
#include <string>
#include <string_view>

namespace rjmlt {

inline void require(bool condition, std::string_view message) {
    if (!condition) throw std::invalid_argument(std::string(message));
}

/// A name in single quotes, for error messages.
inline std::string inQuotes(std::string_view name) {
    return std::string(1, '\'').append(name).append(1, '\'');
}

} // namespace rjmlt
