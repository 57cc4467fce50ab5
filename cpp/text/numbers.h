// Numbers in text, read the same way in every locale.
#pragma once

#include <algorithm>
#include <charconv>
#include <cstdint>
#include <locale>
#include <sstream>
#include <string>
#include <string_view>
#include <vector>

namespace rjmlt::text {

inline bool isBlank(char c) { return static_cast<unsigned char>(c) <= ' '; }

inline void skipBlanks(std::string_view& text) {
    while (!text.empty() && isBlank(text[0])) text.remove_prefix(1);
}

/// Removes the first word from `text` and returns it. It is empty only at the end.
inline std::string_view takeWord(std::string_view& text) {
    skipBlanks(text);
    size_t end = 0;
    while (end < text.size() && !isBlank(text[end])) ++end;
    const std::string_view word = text.substr(0, end);
    text.remove_prefix(end);
    return word;
}

/// Parses `word` into `value`, and returns whether all of it was a number. It is a template so that
/// `requires` can test for floating-point std::from_chars, which older standard libraries lack.
template <class Number> [[gnu::noinline]] bool parse(std::string_view word, Number& value) {
    if (word.size() > 1 && word[0] == '+' && word[1] != '-') word.remove_prefix(1);
    const char *first = word.data(), *last = first + word.size();
    if constexpr (requires { std::from_chars(first, last, value); }) {
        const auto [end, error] = std::from_chars(first, last, value);
        if (error != std::errc::result_out_of_range) return error == std::errc() && end == last;
    }
    // The fallback for those libraries, and for numbers that underflow, which from_chars refuses.
    std::istringstream stream{std::string(word)};
    stream.imbue(std::locale::classic());
    return (stream >> value) && stream.eof();
}

inline bool isDigit(char c) { return c >= '0' && c <= '9'; }

/// Removes up to `most` digits from the start of `text`, and appends them to the decimal digits of
/// `value`. Returns how many there were.
inline size_t takeDigits(std::string_view& text, size_t most, int64_t& value) {
    size_t count = 0;
    for (; count < std::min(most, text.size()) && isDigit(text[count]); ++count) {
        value = 10 * value + (text[count] - '0');
    }
    text.remove_prefix(count);
    return count;
}

/// Removes a sign, if there is one, and tells whether it was a minus.
inline bool takeMinus(std::string_view& text) {
    const bool minus = text.starts_with('-');
    if (minus || text.starts_with('+')) text.remove_prefix(1);
    return minus;
}

/// The fast path for numbers with up to 15 digits and no exponent. The digits and the power of ten
/// are then both exact doubles, so one division gives the correctly rounded value (Clinger 1990).
inline bool parseShortDecimal(std::string_view word, double& value) {
    static constexpr double kPowers[] = {1e0, 1e1, 1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                         1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};
    const bool minus = takeMinus(word);
    int64_t digits = 0;
    const size_t whole = takeDigits(word, 15, digits);
    if (word.starts_with('.')) word.remove_prefix(1);
    const size_t decimals = takeDigits(word, 15 - whole, digits);
    const double magnitude = static_cast<double>(digits) / kPowers[decimals];
    value = minus ? -magnitude : magnitude;
    return word.empty() && whole + decimals > 0;
}

/// As `parse`, but also accepts a decimal comma between two digits.
inline bool parseReal(std::string_view word, double& value) {
    if (parseShortDecimal(word, value) || parse(word, value)) return true;
    const size_t comma = word.find(',');
    const auto digit = [&](size_t i) { return i < word.size() && isDigit(word[i]); };
    if (comma == std::string_view::npos || !digit(comma - 1) || !digit(comma + 1)) return false;
    std::string pointed(word);
    pointed[comma] = '.';
    return parse(pointed, value);
}

/// Appends the blank-separated numbers in `text` to `values`. Returns the offset of the first word
/// that is not a number, or the size of the text if all are.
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
