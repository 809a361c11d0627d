#include "bindings/topics.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

Expansion sum_of_blocks(const py::list& blocks) {
  require(!blocks.empty(), "a sum needs at least one block");
  std::optional<Expansion> sum;
  for (const py::handle parts : blocks) {
    py::detail::make_caster<BlockView> block;
    require(block.load(parts, true), "a block must be a tuple (U, core, V)");
    if (!sum) sum.emplace(block.value->dims(), block.value->size());
    sum->add(block);
  }
  return std::move(*sum);
}

Expansion sum_of_grids(const StackView& grids) {
  require(grids.shape[0] > 0 && grids.shape[1] > 0, "a grid needs at least one point");
  Expansion sum(grids.shape, grids.rows.rows());
  sum.add_grid_part([rows = Matrix(grids.rows), shape = grids.shape](Index j, Span grid) {
    grid += slice(rows, j, shape);
  });
  return sum;
}

}  // namespace

void bind_blocks(py::module_& module) {
  module.def("inner", &inner, WithoutGil());
  py::class_<Expansion>(module, "Expansion", py::module_local())
      .def(py::init(&sum_of_blocks))
      .def_static("of_grids", &sum_of_grids, WithoutGil())
      .def("add", &Expansion::add, py::arg("block"), py::arg("weight") = 1, WithoutGil())
      .def("assemble", &Expansion::assemble, WithoutGil())
      .def("norms", &Expansion::norms, WithoutGil())
      .def(
          "truncate",
          [](const Expansion& sum, double relative, double absolute, Index max_rank,
             bool normalise) {
            Truncated out = sum.truncate({relative, absolute, max_rank, normalise});
            return std::make_pair(std::move(out.block), std::move(out.norms));
          },
          py::arg("relative"), py::arg("absolute") = 0, py::arg("max_rank") = kUnlimited,
          py::arg("normalise") = false, WithoutGil());
}

}  // namespace kroneig::KRONEIG_FIELD
