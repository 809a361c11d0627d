// One function for each folder of the kernels adds its classes to the submodule of a field.
#pragma once

#include "bindings/casters.hpp"
#include "kroneig/axis/factor.hpp"

namespace kroneig::KRONEIG_FIELD {

void bind_dense(py::module_& module);
void bind_axis(py::module_& module);
void bind_kronecker(py::module_& module);
void bind_subspace(py::module_& module);
void bind_sylvester(py::module_& module);
void bind_counting(py::module_& module);

using Indices = Eigen::VectorXi;

// Checks SciPy's arrays, which Eigen would trust.
SparseMatrix from_csr(const Indices& starts, const Indices& indices, const Vector& data,
                      Index columns);

}  // namespace kroneig::KRONEIG_FIELD
