#pragma once
#include <cstdlib>
namespace rjmlt {
inline double knob(const char* n, double d) {
    const char* v = std::getenv(n);
    return v ? std::atof(v) : d;
}
} // namespace rjmlt
