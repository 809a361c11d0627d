#include "bindings/topics.hpp"

namespace kroneig::KRONEIG_FIELD {

void bind(py::module_ module) {
  bind_blocks(module);
  bind_operators(module);
  bind_subspace(module);
  bind_dense(module);
  bind_counting(module);
  bind_sylvester(module);
}

}  // namespace kroneig::KRONEIG_FIELD
