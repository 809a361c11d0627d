#include "bindings/topics.hpp"
#include "kroneig/axis/shifted.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

// Polishing takes the Ritz values as shifts, which brings the modes to rounding level.
PerAxis<Matrix> modes_of_all_axes(const PerAxis<AxisPencil::Pointer>& pencils, const Shape& counts,
                                  std::uint64_t seed, bool polish) {
  require(!pencils.empty() && pencils.size() == counts.size(), "each axis needs a count");
  for (const auto& pencil : pencils) require(pencil != nullptr, "each axis needs a pencil");
  PerAxis<Matrix> modes(pencils.size());
  parallel_for(length(pencils), pencils[0]->work_for_modes(counts[0]), [&](Index axis) {
    Eigenpairs pairs = pencils[axis]->modes(counts[axis], seed + axis);
    if (polish) pairs = pencils[axis]->modes_at(pairs.values, seed + axis);
    modes[axis].swap(pairs.vectors);
  });
  return modes;
}

void bind_factor(py::module_& module) {
  py::class_<Factor, Factor::Pointer>(module, "Factor", py::module_local())
      .def_static("identity", &Factor::identity)
      .def_static("diagonal", &Factor::diagonal, WithoutGil())
      .def_static("dense", &Factor::dense, WithoutGil())
      .def_static(
          "sparse",
          [](const Indices& starts, const Indices& indices, const Vector& data) {
            return Factor::sparse(from_csr(starts, indices, data, starts.size() - 1));
          },
          WithoutGil())
      .def_static("combine", &Factor::combine, WithoutGil())
      .def_property_readonly("hermitian", &Factor::hermitian)
      .def_property_readonly("norm", &Factor::norm)
      .def("apply", &Factor::apply, WithoutGil());
}

void bind_axis_pencil(py::module_& module) {
  py::class_<AxisPencil, AxisPencil::Pointer>(module, "AxisPencil", py::module_local())
      .def(py::init([](Factor::Pointer h, Factor::Pointer m) {
        const Unlocked unlocked;
        return std::make_shared<AxisPencil>(std::move(h), std::move(m));
      }))
      .def_property_readonly("shifts_are_costly", &AxisPencil::shifts_are_costly)
      .def(
          "solve",
          [](const AxisPencil& pencil, Matrix columns, const Vector& shifts) {
            pencil.solve(columns, shifts);
            return columns;
          },
          WithoutGil())
      .def("count_below", &AxisPencil::count_below, WithoutGil())
      .def("bounds", &AxisPencil::bounds, WithoutGil())
      .def("levels", &AxisPencil::levels, py::arg("count"), py::arg("precise") = false,
           WithoutGil())
      .def(
          "modes_at",
          [](const AxisPencil& pencil, const RealVector& levels, std::uint64_t seed) {
            return pencil.modes_at(levels, seed).vectors;
          },
          WithoutGil())
      .def(
          "modes",
          [](const AxisPencil& pencil, Index count, std::uint64_t seed) {
            Eigenpairs pairs = pencil.modes(count, seed);
            return std::make_pair(std::move(pairs.values), std::move(pairs.vectors));
          },
          WithoutGil());
}

}  // namespace

SparseMatrix from_csr(const Indices& starts, const Indices& indices, const Vector& data,
                      Index columns) {
  const Index rows = starts.size() - 1;
  require(rows > 0 && columns > 0 && columns < kUnlimited && starts[0] == 0 &&
              starts[rows] == data.size() && indices.size() == data.size() &&
              (starts.tail(rows).array() >= starts.head(rows).array()).all(),
          "the arrays of a sparse matrix do not match");
  for (Index i = 0; i < rows; ++i) {
    for (Index p = starts[i]; p < starts[i + 1]; ++p) {
      require(indices[p] > (p > starts[i] ? indices[p - 1] : -1) && indices[p] < columns,
              "the indices of a sparse matrix must ascend within its shape");
    }
  }
  return Eigen::Map<const SparseMatrix>(rows, columns, data.size(), starts.data(), indices.data(),
                                        data.data());
}

void bind_axis(py::module_& module) {
  bind_factor(module);
  bind_axis_pencil(module);
  module.def("modes_of_all_axes", &modes_of_all_axes, WithoutGil());
}

}  // namespace kroneig::KRONEIG_FIELD
