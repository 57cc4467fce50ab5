// The named parameters from which a part of the renderer is constructed.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "math/color.h"
#include "math/require.h"

namespace rjmlt {

/// A getter checks its value and removes it, so `requireAllTaken` can report unknown names.
class Parameters {
public:
    template <class T> using Named = std::map<std::string, T>;
    static constexpr double kHuge = 1e30;

    explicit Parameters(Named<std::vector<double>> numbers, Named<std::string> words = {})
        : numbers_(std::move(numbers)), words_(std::move(words)) {}

    [[nodiscard]] bool has(const std::string& name) const { return numbers_.contains(name); }

    std::vector<double> list(const std::string& name, double low, double high) {
        std::vector<double> values = take(numbers_, name);
        for (const double value : values) {
            require(value >= low && value <= high, inQuotes(name) + " is out of range");
        }
        return values;
    }
    double number(const std::string& name, double low, double high) {
        const std::vector<double> values = list(name, low, high);
        require(values.size() == 1, inQuotes(name) + " must be one number");
        return values[0];
    }
    bool flag(const std::string& name) { return number(name, 0, 1) != 0; }
    Rgb color(const std::string& name) {
        const std::vector<double> values = list(name, 0, kHuge);
        require(values.size() == 3, inQuotes(name) + " must be three numbers");
        return {values[0], values[1], values[2]};
    }
    std::string word(const std::string& name) { return take(words_, name); }

    void requireAllTaken() const {
        requireEmpty(numbers_);
        requireEmpty(words_);
    }

protected:
    template <class T> static T take(Named<T>& values, const std::string& name) {
        auto node = values.extract(name);
        require(!node.empty(), inQuotes(name) + " is missing");
        return std::move(node.mapped());
    }
    template <class T> static void requireEmpty(const Named<T>& values) {
        if (!values.empty()) {
            require(false, inQuotes(values.begin()->first) + " is not a parameter");
        }
    }

private:
    Named<std::vector<double>> numbers_;
    Named<std::string> words_;
};

} // namespace rjmlt
