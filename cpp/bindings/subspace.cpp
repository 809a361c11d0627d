#include "bindings/topics.hpp"
#include "kroneig/dense/copies.hpp"
#include "kroneig/subspace/davidson.hpp"
#include "kroneig/subspace/growth.hpp"
#include "kroneig/subspace/jacobi_davidson.hpp"
#include "kroneig/subspace/resolvent.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

Subspace make_subspace(Pencil::Pointer pencil, std::uint64_t seed,
                       const std::vector<std::pair<Scalar, Shape>>& groups) {
  Exchange exchange;
  for (const auto& [sign, axes] : groups) exchange.groups.push_back({axes, real(sign)});
  return {std::move(pencil), seed, std::move(exchange)};
}

// Takes columns for each axis. A group of axes gets those of all its members.
void grow_by_columns(Subspace& subspace, const py::list& given,
                     const std::function<void(Basis&, const View&)>& grow) {
  std::vector<NumPy<Scalar>> arrays;
  for (const py::handle columns : given) arrays.push_back(contiguous<Scalar>(columns, 2));
  require(length(arrays) == subspace.pencil()->axes(), "each axis needs columns");
  PerAxis<View> columns;
  for (const auto& array : arrays) columns.emplace_back(rows_of(array));
  const Unlocked unlocked;
  constexpr Index kProjections = 4;  // Two passes of two products.
  const double work =
      flops(columns[0].size(), columns[0].cols() + subspace.ranks()[0], kProjections);
  subspace.change_bases(work, [&](Index leader, Basis& basis) {
    for (Index axis = leader; axis < length(columns); ++axis) {
      if (subspace.exchange().leader(axis) == leader) grow(basis, columns[axis]);
    }
  });
}

auto as_tuple(RitzPairs pairs) {
  return std::make_tuple(std::move(pairs.values), std::move(pairs.rows), std::move(pairs.residuals),
                         pairs.steps);
}

// A Python function of rows, called from a kernel. The caller keeps it alive.
RowPencil::Action calling(py::handle function) {
  if (function.is_none()) return nullptr;
  return [function](const View& rows) {
    const Locked locked;
    const py::object argument = py::cast(copied(rows));
    const auto result = py::reinterpret_steal<py::object>(
        surviving_exit([&] { return PyObject_CallOneArg(function.ptr(), argument.ptr()); }));
    if (!result) throw py::error_already_set();
    auto images = result.cast<Matrix>();
    require(images.rows() == rows.rows() && images.cols() == rows.cols(),
            "a function of rows must keep their shape");
    return images;
  };
}

auto davidson_on_functions(const py::function& apply, const py::object& apply_mass,
                           const py::function& precondition, double origin, const View& start,
                           const RealVector& tolerances, Index max_steps) {
  const RowPencil pencil{start.cols(), origin, calling(apply), calling(apply_mass),
                         [solve = calling(precondition)](const RealVector&, const View&,
                                                         Span rows) { copy(rows, solve(rows)); }};
  const Unlocked unlocked;
  return as_tuple(davidson(pencil, start, start.topRows(0), tolerances, max_steps));
}

void bind_product_space(py::module_& module) {
  py::class_<Subspace>(module, "Subspace", py::module_local())
      .def(py::init(&make_subspace))
      .def_property_readonly("ranks", &Subspace::ranks)
      .def("absorb",
           [](Subspace& subspace, const py::list& columns) {
             grow_by_columns(subspace, columns, &Basis::absorb);
           })
      .def("extend",
           [](Subspace& subspace, const py::list& columns, Index limit, double relative) {
             grow_by_columns(subspace, columns, [&](Basis& basis, const View& own) {
               basis.extend(own, std::max<Index>(0, limit - basis.rank()), relative);
             });
           })
      .def(
          "coordinates",
          [](const Subspace& subspace, const BlockView& block) {
            return coordinates_in(subspace.vectors(), block);
          },
          WithoutGil())
      .def("vectors", [](const Subspace& subspace,
                         std::size_t axis) { return copied(subspace.vectors().at(axis)); })
      .def(
          "estimate",
          [](const Subspace& subspace, const View& a, const View& m, const View& c) {
            return subspace.estimate({a, m, c});
          },
          WithoutGil())
      .def("compress", &Subspace::compress, WithoutGil())
      .def(
          "grow",
          [](Subspace& subspace, const Projected& projected, const View& a, const View& m,
             const View& c, const PerAxis<AxisPencil::Pointer>& solvers,
             const PerAxis<double>& bottoms, const RealVector& values, double margin,
             const Shape& most, const Shape& most_fibres, double relative, bool sketch_outside,
             std::uint64_t seed) {
            return grow(subspace, projected, {a, m, c},
                        {solvers, bottoms, values, margin, most, most_fibres, relative,
                         sketch_outside, seed});
          },
          py::arg("projected"), py::arg("a"), py::arg("m"), py::arg("c"), py::kw_only(),
          py::arg("solvers"), py::arg("bottoms"), py::arg("values"), py::arg("margin"),
          py::arg("most"), py::arg("most_fibres"), py::arg("relative"), py::arg("sketch_outside"),
          py::arg("seed"), WithoutGil());
}

void bind_projected(py::module_& module) {
  py::class_<Projected>(module, "Projected", py::module_local())
      .def(py::init([](Subspace& subspace, const View& cores, double change, bool subsample) {
             const Unlocked unlocked;
             return Projected(subspace, cores, change, subsample);
           }),
           py::arg("subspace"), py::arg("cores"), py::arg("change") = 0,
           py::arg("subsample") = false)
      .def_property_readonly("shape", &Projected::shape)
      .def_property_readonly("standard", &Projected::standard)
      .def("diagonal", &Projected::diagonal)
      .def("mass_diagonal", &Projected::mass_diagonal)
      .def("to_rows", &Projected::to_rows, WithoutGil())
      .def("to_cores", &Projected::to_cores, WithoutGil())
      .def("to_right_sides", &Projected::to_right_sides, WithoutGil())
      .def("apply", &Projected::apply, WithoutGil())
      .def("apply_mass", &Projected::apply_mass, WithoutGil())
      .def("block", &Projected::block, WithoutGil())
      .def(
          "davidson",
          [](const Projected& pencil, const View& start, const View& locked,
             const RealVector& tolerances, Index max_steps) {
            return as_tuple(davidson(pencil.on_rows(), start, locked, tolerances, max_steps));
          },
          WithoutGil())
      .def(
          "jacobi_davidson",
          [](const Projected& pencil, const View& start, const RealVector& tolerances,
             Index max_steps) {
            return as_tuple(jacobi_davidson(pencil, start, tolerances, max_steps));
          },
          WithoutGil());
}

void bind_resolvent(py::module_& module) {
  py::class_<Resolvent>(module, "Resolvent", py::module_local())
      .def(py::init([](const Projected& pencil, const Counts& near) {
             const Unlocked unlocked;
             return Resolvent(pencil, near);
           }),
           py::keep_alive<1, 2>())
      .def(
          "sum",
          [](const Resolvent& resolvent, const View& right_sides, const Nodes& nodes,
             const NodeWeights& weights, double tolerance, Index max_steps) {
            NodeSums sums = resolvent.sum(right_sides, nodes, weights, tolerance, max_steps);
            return std::make_pair(std::move(sums.rows), sums.steps);
          },
          WithoutGil());
}

}  // namespace

void bind_subspace(py::module_& module) {
  bind_product_space(module);
  bind_projected(module);
  bind_resolvent(module);
  module.def("davidson", &davidson_on_functions);
}

}  // namespace kroneig::KRONEIG_FIELD
