#include <tuple>

#include "bindings/topics.hpp"
#include "kroneig/pencil.hpp"
#include "kroneig/shifted.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

using Indices = Eigen::VectorXi;
using Csr = std::tuple<Indices, Indices, Vector, Index>;  // indptr, indices, data, columns
using GivenTerms = std::vector<std::pair<Scalar, Shape>>;
using GivenGrids = std::vector<std::pair<RealMatrix, std::optional<PerAxis<Csr>>>>;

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

std::vector<Term> to_terms(const GivenTerms& given) {
  std::vector<Term> terms;
  for (const auto& [weight, at] : given) terms.push_back({weight, at});
  return terms;
}

Pencil::Pointer make_pencil(PerAxis<std::vector<Factor::Pointer>> factors,
                            const GivenTerms& stiffness, const GivenTerms& mass, Shape metric,
                            GivenGrids given) {
  std::vector<GridTerm> grids;
  for (auto& [values, sampling] : given) {
    grids.push_back({std::move(values), std::nullopt});
    if (!sampling) continue;
    grids.back().sampling = {std::apply(from_csr, (*sampling)[0]),
                             std::apply(from_csr, (*sampling)[1])};
  }
  return std::make_shared<Pencil>(std::move(factors), to_terms(stiffness), to_terms(mass), metric,
                                  std::move(grids));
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
      .def("levels", &AxisPencil::levels, WithoutGil())
      .def(
          "modes",
          [](const AxisPencil& pencil, Index count, std::uint64_t seed) {
            Eigenpairs pairs = pencil.modes(count, seed);
            return std::make_pair(std::move(pairs.values), std::move(pairs.vectors));
          },
          WithoutGil());
}

}  // namespace

void bind_operators(py::module_& module) {
  bind_factor(module);
  bind_pencil(module);
  bind_axis_pencil(module);
}

}  // namespace kroneig::KRONEIG_FIELD
