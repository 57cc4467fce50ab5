// Converts a `StateArchive` to and from its Python form, a dictionary of flat NumPy arrays.
#pragma once

#include "bindings/bindings.h"
#include "integrators/integrator.h"

namespace rjmlt::bindings {

/// Moves a vector into a NumPy array, without a copy.
template <class T> py::array_t<T> toArray(std::vector<T>& numbers) {
    auto owned = std::make_unique<std::vector<T>>(std::move(numbers));
    const std::span<const T> view(*owned);
    const py::capsule owner(owned.release(),
                            [](void* held) { delete static_cast<std::vector<T>*>(held); });
    return py::array_t<T>(std::ssize(view), view.data(), owner);
}

inline py::dict toPython(StateArchive state) {
    using namespace pybind11::literals;
    auto& [plan, units, sums] = state;
    return py::dict(
        "plan_integers"_a = toArray(plan.integers), "plan_reals"_a = toArray(plan.reals),
        "units_integers"_a = toArray(units.integers), "units_reals"_a = toArray(units.reals),
        "sums_integers"_a = toArray(sums.integers), "sums_reals"_a = toArray(sums.reals));
}

/// A `StateArchive` to read from, which keeps alive the NumPy arrays that it points into.
class StateFromPython {
public:
    explicit StateFromPython(const py::dict& arrays, int version = Archive::kLatestVersion)
        : state_{archive(arrays, "plan", version), archive(arrays, "units", version),
                 archive(arrays, "sums", version)} {}

    StateArchive& get() { return state_; }

private:
    Archive archive(const py::dict& arrays, const std::string& part, int version) {
        return {view<uint64_t>(arrays, part + "_integers"), view<double>(arrays, part + "_reals"),
                version};
    }
    template <class T> std::span<const T> view(const py::dict& arrays, const std::string& name) {
        require(arrays.contains(name), inQuotes(name) + " is missing");
        // Without `forcecast`, NumPy makes only lossless conversions.
        const auto array = py::array_t<T, kDenseAndAligned>::ensure(arrays[name.c_str()]);
        require(array && array.ndim() == 1, inQuotes(name) + " is not a list of the right type");
        held_.push_back(array);
        return {array.data(), static_cast<size_t>(array.size())};
    }

    std::vector<py::object> held_;
    StateArchive state_;
};

} // namespace rjmlt::bindings
