// One function for each topic adds its classes to the submodule of a field.
#pragma once

#include "bindings/casters.hpp"

namespace kroneig::KRONEIG_FIELD {

void bind_blocks(py::module_& module);

void bind_operators(py::module_& module);

void bind_subspace(py::module_& module);

void bind_dense(py::module_& module);

void bind_counting(py::module_& module);

void bind_sylvester(py::module_& module);

}  // namespace kroneig::KRONEIG_FIELD
