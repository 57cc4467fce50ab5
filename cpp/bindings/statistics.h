// A render's statistics as Python sees them: a dictionary.
#pragma once

#include "bindings/bindings.h"
#include "integrators/integrator.h"

namespace rjmlt::bindings {

inline constexpr std::array<const char*, kMoves> kMoveNames{"small", "large", "technique"};
/// For each move, a count for each path length.
using MoveCounts = Parameters::Named<std::vector<uint64_t>>;

inline py::dict statisticsToPython(const Statistics& s) {
    using namespace pybind11::literals;
    MoveCounts proposed, accepted;
    for (const ChainStats& stats : s.chains) {
        for (size_t move = 0; move < kMoves; ++move) {
            proposed[kMoveNames[move]].push_back(stats.proposed[move]);
            accepted[kMoveNames[move]].push_back(stats.accepted[move]);
        }
    }
    py::dict techniques;
    for (const TechniqueStatistics& each : s.techniques) {
        techniques[each.name.c_str()] =
            py::dict("light"_a = each.light, "rays"_a = each.rays, "variance"_a = each.variance);
    }
    return py::dict("samples"_a = s.samples, "bootstrap_samples"_a = s.bootstrapSamples,
                    "rays"_a = s.rays, "non_finite"_a = s.nonFinite, "brightness"_a = s.brightness,
                    "proposed"_a = proposed, "accepted"_a = accepted,
                    "effective_samples"_a = s.effectiveSamples, "techniques"_a = techniques);
}

inline Statistics statisticsFromPython(const py::dict& given) {
    const auto count = [&](const char* name) { return given[name].cast<uint64_t>(); };
    Statistics s;
    s.samples = count("samples");
    s.bootstrapSamples = count("bootstrap_samples");
    s.rays = count("rays");
    s.nonFinite = count("non_finite");
    s.brightness = given["brightness"].cast<std::vector<double>>();
    s.effectiveSamples = given["effective_samples"].cast<std::optional<double>>();
    for (const auto& [name, each] : given["techniques"].cast<py::dict>()) {
        s.techniques.push_back({name.cast<std::string>(), each["light"].cast<double>(),
                                each["rays"].cast<uint64_t>(), each["variance"].cast<double>()});
    }
    s.chains.resize(s.brightness.size());
    auto proposed = given["proposed"].cast<MoveCounts>(),
         accepted = given["accepted"].cast<MoveCounts>();
    for (size_t move = 0; move < kMoves; ++move) {
        const std::vector<uint64_t>& tried = proposed[kMoveNames[move]];
        const std::vector<uint64_t>& taken = accepted[kMoveNames[move]];
        require(tried.size() == s.chains.size() && taken.size() == s.chains.size(),
                "the counts of moves do not fit the path lengths");
        for (size_t length = 0; length < s.chains.size(); ++length) {
            s.chains[length].proposed[move] = tried[length];
            s.chains[length].accepted[move] = taken[length];
        }
    }
    return s;
}

} // namespace rjmlt::bindings
