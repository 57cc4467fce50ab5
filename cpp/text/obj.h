// The statements of a Wavefront OBJ file that hold its geometry.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace rjmlt::text {

struct Obj {
    /// A statement that is left to the caller: mtllib, usemtl, g or surf.
    struct Mark {
        std::string keyword, rest;
        size_t facesBefore;
    };

    /// Each of these has the positions, then the uvs, then the normals.
    std::array<std::vector<double>, 3> values;
    std::array<std::vector<int32_t>, 3> corners; ///< From 0, or -1; empty if all are absent.

    std::vector<int32_t> sizes; ///< The corners of each face.
    std::vector<Mark> marks;
};

/// Lines end in a line feed, and none is continued. Throws std::invalid_argument with the line and
/// the cause.
Obj parseObj(std::string_view text);

} // namespace rjmlt::text
