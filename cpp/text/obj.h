// A parser for the vertices and faces of a Wavefront OBJ file.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace rjmlt::text {

struct Obj {
    /// An mtllib, usemtl, g or surf statement, which the caller interprets.
    struct Statement {
        std::string keyword, rest;
        size_t facesBefore; ///< The number of faces that precede it in the file.
    };

    /// The positions (3 numbers each), the uvs (2 each) and the normals (3 each).
    std::array<std::vector<double>, 3> values;
    /// The 3 numbers that follow each position, or white where none do. Empty if none has them.
    std::vector<double> colors;
    /// For every corner of every face, the zero-based index of its position, uv and normal, or -1
    /// if it has none. The uv or normal list is empty if no corner has one.
    std::array<std::vector<int32_t>, 3> corners;

    std::vector<int32_t> sizes; ///< The number of corners of each face, which may be under 3.
    std::vector<Statement> statements;
};

/// Parses text whose lines end in a line feed, with backslash continuations already joined. Throws
/// std::invalid_argument with the line number and the cause.
Obj parseObj(std::string_view text);

} // namespace rjmlt::text
