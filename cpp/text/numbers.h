// Numbers in text, read the same way in every locale.
#pragma once

#include <charconv>
#include <locale>
#include <sstream>
#include <string>
#include <string_view>
#include <vector>

namespace rjmlt::text {

inline bool isBlank(char c) { return static_cast<unsigned char>(c) <= ' '; }

/// Removes the first word from `text` and returns it. It is empty only at the end.
inline std::string_view takeWord(std::string_view& text) {
    size_t start = 0;
    while (start < text.size() && isBlank(text[start])) ++start;
    size_t end = start;
    while (end < text.size() && !isBlank(text[end])) ++end;
    const std::string_view word = text.substr(start, end - start);
    text.remove_prefix(end);
    return word;
}

/// Whether all of `word` is a number of this type.
template <class Number> bool parse(std::string_view word, Number& value) {
    if (word.size() > 1 && word[0] == '+' && word[1] != '-') word.remove_prefix(1);
    const char *first = word.data(), *last = first + word.size();
    if constexpr (requires { std::from_chars(first, last, value); }) {
        const auto [end, error] = std::from_chars(first, last, value);
        if (error != std::errc::result_out_of_range) return error == std::errc() && end == last;
    }
    // A stream also takes what underflows, and serves libraries that lack the faster way.
    std::istringstream stream{std::string(word)};
    stream.imbue(std::locale::classic());
    return (stream >> value) && stream.eof();
}

/// As `parse`, with a comma between digits for the decimal point too.
inline bool parseReal(std::string_view word, double& value) {
    if (parse(word, value)) return true;
    const size_t comma = word.find(',');
    const auto digit = [&](size_t i) {
        return i < word.size() && word[i] >= '0' && word[i] <= '9';
    };
    if (comma == std::string_view::npos || !digit(comma - 1) || !digit(comma + 1)) return false;
    std::string pointed(word);
    pointed[comma] = '.';
    return parse(pointed, value);
}

/// Reads words until one is no number, and returns where that one starts, or the text's size.
inline size_t parseReals(std::string_view text, std::vector<double>& values) {
    const size_t size = text.size();
    for (std::string_view word = takeWord(text); !word.empty(); word = takeWord(text)) {
        double value = 0;
        if (!parseReal(word, value)) return size - text.size() - word.size();
        values.push_back(value);
    }
    return size;
}

} // namespace rjmlt::text
