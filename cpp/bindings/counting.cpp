#include "kroneig/counting/counting.hpp"

#include <tuple>

#include "bindings/topics.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

using GivenAxis = std::tuple<AxisPencil::Pointer, RealVector, std::vector<Factor::Pointer>>;

auto project_given_modes(const std::vector<GivenAxis>& given, std::uint64_t seed) {
  std::vector<ModeRequest> axes;
  axes.reserve(given.size());
  for (const auto& [pencil, levels, factors] : given) axes.push_back({pencil, levels, factors});
  std::vector<std::tuple<RealVector, Matrix, RealVector, Matrix>> out;
  out.reserve(given.size());
  for (auto& [pairs, residuals, gram] : project_modes(axes, seed)) {
    out.emplace_back(std::move(pairs.values), std::move(pairs.vectors), std::move(residuals),
                     std::move(gram));
  }
  return out;
}

}  // namespace

void bind_counting(py::module_& module) {
  module.def("project_modes", &project_given_modes, WithoutGil());
  module.def("kronecker_block", &kronecker_block, WithoutGil());
  module.def("cell_minima", &cell_minima, WithoutGil());
}

}  // namespace kroneig::KRONEIG_FIELD
