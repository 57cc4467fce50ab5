// A libFuzzer target for the OBJ parser and the number parser. tools/fuzz builds and runs it.
//
// The sanitizers catch memory errors and undefined behaviour. This file checks the guarantees that
// the Python side relies on when it indexes its arrays with the results.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <numeric>
#include <stdexcept>

#include "text/numbers.h"
#include "text/obj.h"

namespace {

using namespace rjmlt::text;

void require(bool holds, const char* guarantee) {
    if (holds) return;
    std::fprintf(stderr, "violated: %s\n", guarantee);
    std::abort();
}

void checkObj(const Obj& obj) {
    const size_t corners = std::accumulate(obj.sizes.begin(), obj.sizes.end(), size_t{0});
    for (size_t kind = 0; kind < 3; ++kind) {
        const size_t width = kind == 1 ? 2 : 3;
        require(obj.values[kind].size() % width == 0, "vertex data comes in whole rows");
        require(obj.corners[kind].size() == corners || (kind > 0 && obj.corners[kind].empty()),
                "each corner has one index of a kind, or no corner has any");
        const auto rows = static_cast<int64_t>(obj.values[kind].size() / width);
        for (const int32_t index : obj.corners[kind]) {
            require(index >= (kind == 0 ? 0 : -1) && index < rows, "indices are in range");
        }
    }
    for (const double x : obj.values[0]) require(std::isfinite(x), "positions are finite");
    for (const Obj::Statement& statement : obj.statements) {
        require(statement.facesBefore <= obj.sizes.size(), "statements lie among the faces");
    }
}

void checkNumbers(std::string_view text) {
    std::vector<double> values;
    require(parseReals(text, values) <= text.size(), "parseReals stops inside the text");
    for (std::string_view word = takeWord(text); !word.empty(); word = takeWord(text)) {
        double fast = 0, general = 0;
        if (parseShortDecimal(word, fast)) {
            require(parse(word, general) && fast == general, "the fast path rounds correctly");
        }
    }
}

} // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
    const std::string_view text(reinterpret_cast<const char*>(data), size);
    checkNumbers(text);
    try {
        checkObj(parseObj(text));
    } catch (const std::invalid_argument& error) {
        const std::string_view message = error.what();
        require(message.starts_with("line "), "an error names its line");
        require(std::ranges::all_of(message, [](char c) { return c >= ' ' && c <= '~'; }),
                "an error is one line of ASCII");
    }
    return 0;
}
