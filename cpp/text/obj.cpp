#include "text/obj.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <stdexcept>
#include <utility>

#include "text/numbers.h"

namespace rjmlt::text {
namespace {

/// A kind of vertex data. `kind` below is an index into kAttributes.
struct Attribute {
    std::string_view keyword;
    size_t required; ///< The numbers that a line must have.
    size_t stored; ///< The numbers kept of each line: further ones are dropped, absent ones are 0.
};
constexpr std::array<Attribute, 3> kAttributes{{{"v", 3, 3}, {"vt", 1, 2}, {"vn", 3, 3}}};
constexpr int64_t kMaxIndices = std::numeric_limits<int32_t>::max();

/// A word for an error message: quoted, cut to 40 bytes, and with '?' for all but printable ASCII.
std::string shown(std::string_view word) {
    std::string start(word.substr(0, 40));
    std::ranges::replace_if(start, [](char c) { return c < '!' || c > '~'; }, '?');
    return "'" + start + "'";
}

class ObjParser {
public:
    Obj parse(std::string_view text) {
        while (!text.empty()) {
            const std::string_view line = text.substr(0, text.find('\n'));
            text.remove_prefix(std::min(line.size() + 1, text.size()));
            ++line_;
            statement(line);
        }
        // A face may come before its vertices, so positive indices are checked only now.
        for (size_t kind = 0; kind < 3; ++kind) {
            line_ = highest_[kind].line;
            if (highest_[kind].index > count(kind)) refuseIndex(highest_[kind].index, kind);
        }
        if (!obj_.colors.empty()) obj_.colors.resize(obj_.values[0].size(), 1);
        return std::move(obj_);
    }

private:
    /// A one-based index as written in a face, and the line on which it stands.
    struct IndexUse {
        int64_t index = 0;
        size_t line = 0;
    };

    void statement(std::string_view line) {
        line = line.substr(0, line.find('#'));
        const std::string_view keyword = takeWord(line);
        for (size_t kind = 0; kind < 3; ++kind) {
            if (keyword == kAttributes[kind].keyword) attribute(kind, line);
        }
        if (keyword == "f") {
            face(line);
        } else if (keyword == "usemtl" || keyword == "mtllib" || keyword == "g" ||
                   keyword == "surf") {
            obj_.statements.push_back({std::string(keyword), std::string(line), obj_.sizes.size()});
        }
    }

    void attribute(size_t kind, std::string_view line) {
        const auto [keyword, required, stored] = kAttributes[kind];
        size_t found = 0;
        std::array<double, 3> color{};
        for (std::string_view word = takeWord(line); !word.empty(); word = takeWord(line)) {
            double value = 0;
            // Exporters write NaN for the normals of degenerate faces, which the caller zeroes.
            if (!parseReal(word, value) ||
                (kind == 0 && !(std::abs(value) <= std::numeric_limits<float>::max()))) {
                refuse(shown(word) + " is not a finite number");
            }
            if (found < stored) {
                obj_.values[kind].push_back(value);
            } else if (found - stored < color.size()) {
                color[found - stored] = value;
            }
            ++found;
        }
        if (kind == 0 && found >= 6) {
            obj_.colors.resize(obj_.values[0].size() - 3, 1);
            obj_.colors.insert(obj_.colors.end(), color.begin(), color.end());
        }
        if (found < required) {
            refuse(std::string(keyword) + " needs " + std::to_string(required) + " numbers");
        }
        for (; found < stored; ++found) obj_.values[kind].push_back(0);
    }

    void face(std::string_view line) {
        int32_t size = 0;
        for (skipBlanks(line); !line.empty(); skipBlanks(line)) {
            corner(line);
            ++size;
        }
        obj_.sizes.push_back(size);
    }

    /// Parses the corner (v, v/vt, v//vn or v/vt/vn) at the start of `line`, and removes it.
    void corner(std::string_view& line) {
        std::string_view start = line;
        std::array<int64_t, 3> written{};
        bool valid = true;
        for (size_t kind = 0; kind < 3; ++kind) {
            const bool minus = takeMinus(line);
            valid = (takeDigits(line, 18, written[kind]) > 0 || (kind > 0 && !minus)) && valid;
            if (minus) written[kind] = -written[kind];
            if (kind == 2 || !line.starts_with('/')) break;
            line.remove_prefix(1);
        }
        if (!valid || (!line.empty() && !isBlank(line[0]))) {
            refuse(shown(takeWord(start)) + " is not a corner such as 1, 1/2, 1//3 or 1/2/3");
        }

        const size_t before = obj_.corners[0].size();
        if (std::cmp_equal(before, kMaxIndices)) refuse("the file has too many corners");
        for (size_t kind = 0; kind < 3; ++kind) {
            std::vector<int32_t>& indices = obj_.corners[kind];
            if (kind == 0 || written[kind] != 0) {
                if (indices.empty()) indices.resize(before, -1);
                indices.push_back(resolve(written[kind], kind));
            } else if (!indices.empty()) {
                indices.push_back(-1);
            }
        }
    }

    /// The zero-based form of an index. A negative one counts back from the latest vertex data.
    int32_t resolve(int64_t written, size_t kind) {
        const int64_t index = written < 0 ? count(kind) + written : written - 1;
        if (index < 0 || index >= kMaxIndices) refuseIndex(written, kind);
        if (written > highest_[kind].index) highest_[kind] = {written, line_};
        return static_cast<int32_t>(index);
    }

    [[nodiscard]] int64_t count(size_t kind) const {
        return static_cast<int64_t>(obj_.values[kind].size() / kAttributes[kind].stored);
    }
    [[noreturn]] void refuseIndex(int64_t written, size_t kind) const {
        refuse("the index " + std::to_string(written) + " is out of range for the " +
               std::to_string(count(kind)) + " '" + std::string(kAttributes[kind].keyword) +
               "' lines, which count from 1");
    }
    [[noreturn]] void refuse(const std::string& cause) const {
        throw std::invalid_argument("line " + std::to_string(line_) + ": " + cause);
    }

    Obj obj_;
    std::array<IndexUse, 3> highest_; ///< The largest index of each kind so far.
    size_t line_ = 0;
};

} // namespace

Obj parseObj(std::string_view text) { return ObjParser().parse(text); }

} // namespace rjmlt::text
