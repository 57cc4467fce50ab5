// The parts of the planner of `rjmlt+`, for their tests.
#include "hybrid/planner.h"

#include "bindings/bindings.h"

namespace rjmlt::bindings {
namespace {

using namespace pybind11::literals;

/// Refuses what no render would measure.
void requireMeasured(std::initializer_list<double> values) {
    for (const double value : values) {
        require(value >= 0 && value <= 1e12, "a measurement is out of range");
    }
}

/// The counts of one round, in a row of pixels with these shares.
std::vector<uint64_t> allocate(uint16_t spp, const std::vector<double>& shares) {
    require(spp > 0 && !shares.empty() && shares.size() <= UINT16_MAX,
            "there is nothing to allocate");
    for (const double share : shares) requireMeasured({share});
    const Raster raster(0, 0, static_cast<int>(shares.size()), 1, Filter("box"));
    Allocation allocation(raster);
    allocation.advance(spp, shares);
    std::vector<uint64_t> counts(shares.size());
    for (size_t cell = 0; cell < counts.size(); ++cell) counts[cell] = allocation.count(cell);
    return counts;
}

} // namespace

void bindPlanner(py::module_& module) {
    module.def("allocate", &allocate, "spp"_a, "shares"_a);
    module.def(
        "round_spp",
        [](uint32_t pixels, uint32_t before, double seedEfficiency, double photonRate,
           bool adapts) {
            require(pixels > 0 && seedEfficiency <= 1, "there is no such round");
            requireMeasured({seedEfficiency, photonRate});
            return roundSpp({pixels, before, seedEfficiency, photonRate, 0, adapts});
        },
        "pixels"_a, "before"_a, "seed_efficiency"_a, "photon_rate"_a, "adapts"_a);
    module.def(
        "merging_radii",
        [](double pixels, double spp, double before) {
            const auto [surface, medium] = mergingRadii(pixels, spp, before);
            return std::pair(surface, medium);
        },
        "pixels"_a, "spp"_a, "before"_a);
    py::class_<SampleRate>(module, "SampleRate")
        .def(py::init())
        .def("add", &SampleRate::add, "samples"_a, "rate"_a, "variance"_a, "cost"_a)
        .def("next", &SampleRate::next, "price"_a, "first"_a);
    py::class_<ChainEfficiency>(module, "ChainEfficiency")
        .def(py::init<double, double>(), "cost"_a, "correlation"_a)
        .def("deposit", &ChainEfficiency::deposit, "price"_a)
        .def("threshold", &ChainEfficiency::threshold, "price"_a, "mixing"_a);
    py::class_<ReuseHistory>(module, "ReuseHistory")
        .def(py::init())
        .def(
            "add",
            [](ReuseHistory& history, double removed, double cost, double samples, double price) {
                history.add({.before = removed, .cost = cost}, samples, price);
            },
            "removed"_a, "cost"_a, "samples"_a, "price"_a)
        .def(
            "enabled",
            [](const ReuseHistory& history, uint64_t rounds) {
                return history.plan(rounds).enabled;
            },
            "rounds"_a);
}

} // namespace rjmlt::bindings
