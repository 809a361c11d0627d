#include <tuple>

#include "bindings/topics.hpp"
#include "kroneig/kronecker/pencil.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

using Csr = std::tuple<Indices, Indices, Vector, Index>;  // indptr, indices, data, columns
using GivenTerms = std::vector<std::pair<Scalar, Shape>>;
using GivenSide = std::tuple<Index, Index, std::optional<Csr>, Matrix>;  // As in GridSide.
using GivenGrids = std::vector<std::tuple<RealVector, std::vector<GivenSide>, Shape, bool>>;

Expansion sum_of_blocks(const py::list& blocks) {
  require(!blocks.empty(), "a sum needs at least one block");
  std::optional<Expansion> sum;
  for (const py::handle parts : blocks) {
    py::detail::make_caster<BlockView> block;
    require(block.load(parts, true), "a block must be a tuple (U, core, V, ...)");
    if (!sum) sum.emplace(block.value->dims(), block.value->size());
    sum->add(block);
  }
  return std::move(*sum);
}

Expansion sum_of_grids(const StackView& grids) {
  require(volume(grids.shape) > 0, "a grid needs at least one point");
  Expansion sum(grids.shape, grids.rows.rows());
  Shape panels(grids.shape.size());
  for (Index axis = 0; axis < length(panels); ++axis) panels[axis] = sum.add_panel(axis, Matrix());
  sum.add_piece(panels, std::make_shared<Matrix>(grids.rows), Vector::Ones(grids.rows.rows()));
  return sum;
}

std::vector<Term> to_terms(const GivenTerms& given) {
  std::vector<Term> terms;
  for (const auto& [weight, at] : given) terms.push_back({weight, at});
  return terms;
}

Pencil::Pointer make_pencil(PerAxis<std::vector<Factor::Pointer>> factors,
                            const GivenTerms& stiffness, const GivenTerms& mass, Shape metric,
                            GivenGrids given) {
  require(length(factors) <= kMostAxes, "there are too many axes");
  std::vector<GridTerm::Pointer> grids;
  for (auto& [values, sides, at, in_mass] : given) {
    GridTerm grid{std::move(values), {}, std::move(at), in_mass};
    for (auto& [axis, extent, sampling, fibres] : sides) {
      grid.sides.push_back({axis, extent, std::nullopt, std::move(fibres), {}, {}});
      if (sampling) grid.sides.back().sampling = std::apply(from_csr, *sampling);
    }
    grids.push_back(std::make_shared<GridTerm>(std::move(grid)));
  }
  return std::make_shared<Pencil>(std::move(factors), to_terms(stiffness), to_terms(mass),
                                  std::move(metric), std::move(grids));
}

void bind_pencil(py::module_& module) {
  py::class_<Pencil, Pencil::Pointer>(module, "Pencil", py::module_local())
      .def(py::init(&make_pencil))
      .def("norms", &Pencil::norms)
      .def("metric",
           [](const Pencil& pencil, std::size_t axis) {
             return pencil.factors.at(axis)[pencil.metric.at(axis)];
           })
      .def("gram", &Pencil::gram, WithoutGil())
      .def("mean_field", &Pencil::mean_field, WithoutGil())
      .def(
          "image",
          [](const Pencil& pencil, const BlockView& x, Scalar a, const std::optional<Vector>& m) {
            return pencil.image(x, a, m.value_or(Vector::Zero(x.size())));
          },
          py::arg("x"), py::arg("a") = 1, py::arg("m") = py::none(), WithoutGil())
      .def(
          "apply_to_grids",
          [](const Pencil& pencil, const StackView& grids) {
            require(grids.shape == pencil.dims(), "the grids do not match the operator");
            return Stack{pencil.apply_to_grids(grids.rows), grids.shape};
          },
          WithoutGil());
}

void bind_blocks(py::module_& module) {
  module.def("inner", &inner, WithoutGil());
  py::class_<Expansion>(module, "Expansion", py::module_local())
      .def(py::init(&sum_of_blocks))
      .def_static("of_grids", &sum_of_grids, WithoutGil())
      .def("add", &Expansion::add, py::arg("block"), py::arg("weight") = 1, WithoutGil())
      .def("assemble", &Expansion::assemble, WithoutGil())
      .def("norms", &Expansion::norms, WithoutGil())
      .def("gram", &Expansion::gram, WithoutGil())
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

}  // namespace

void bind_kronecker(py::module_& module) {
  bind_blocks(module);
  bind_pencil(module);
}

}  // namespace kroneig::KRONEIG_FIELD
