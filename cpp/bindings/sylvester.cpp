#include "kroneig/sylvester/sylvester.hpp"

#include <algorithm>
#include <tuple>

#include "bindings/topics.hpp"
#include "kroneig/sylvester/grid_adi.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

using GivenCorrection = std::tuple<Pair<Matrix>, Vector, Matrix, Vector>;

Adi::Pointer make_adi(Pair<AxisPencil::Pointer> pencils, Pair<RealVector> parameters, Scalar shift,
                      std::optional<GivenCorrection> given) {
  std::optional<CoarseCorrection> coarse;
  if (given) {
    auto& [modes, weights, vectors, gains] = *given;
    coarse = {std::move(modes), std::move(weights), std::move(vectors), std::move(gains)};
  }
  return std::make_shared<Adi>(std::move(pencils), std::move(parameters), shift, std::move(coarse));
}

SylvesterIteration make_iteration(Pencil::Pointer pencil, Scalar shift, const BlockView& b,
                                  double target, Index max_rank) {
  const Unlocked unlocked;
  return {{std::move(pencil), shift, max_rank}, b, target};
}

// One step of each iteration, side by side.
void advance_iterations(const std::vector<SylvesterIteration*>& iterations, const Adi& adi,
                        bool bicgstab) {
  for (auto at = iterations.begin(); at != iterations.end(); ++at) {
    require(*at != nullptr && std::find(iterations.begin(), at, *at) == at,
            "the iterations must be distinct");
  }
  parallel_for(length(iterations), kInfinity, [&](Index j) {
    bicgstab ? iterations[j]->bicgstab_step(adi) : iterations[j]->adi_step(adi);
  });
}

}  // namespace

void bind_sylvester(py::module_& module) {
  module.def("grid_adi", &grid_adi, WithoutGil());
  py::class_<Adi, Adi::Pointer>(module, "Adi", py::module_local())
      .def(py::init(&make_adi))
      .def(
          "solve",
          [](const Adi& adi, const BlockView& b, double relative, Index max_rank) {
            return adi.solve(b, {relative, 0, max_rank, true});
          },
          WithoutGil());
  py::class_<SylvesterIteration>(module, "SylvesterIteration", py::module_local())
      .def(py::init(&make_iteration))
      .def_static("advance", &advance_iterations, WithoutGil())
      .def("best", [](const SylvesterIteration& iteration) { return iteration.best(); })
      .def_property_readonly("best_residual", &SylvesterIteration::best_residual);
}

}  // namespace kroneig::KRONEIG_FIELD
