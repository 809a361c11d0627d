#include "bindings/topics.hpp"

namespace kroneig::KRONEIG_FIELD {

void bind(py::module_ module) {
  bind_dense(module);
  bind_axis(module);
  bind_kronecker(module);
  bind_subspace(module);
  bind_sylvester(module);
  bind_counting(module);
}

}  // namespace kroneig::KRONEIG_FIELD
