#include <pybind11/pybind11.h>

#include "kroneig/parallel.hpp"

namespace py = pybind11;

namespace kroneig {

namespace real_field {
void bind(py::module_ module);
}
namespace complex_field {
void bind(py::module_ module);
}

namespace {

unsigned long main_thread = 0;

// Only the main thread handles signals, so the others need not queue for the GIL.
void check_signals() {
  if (PyThread_get_thread_ident() != main_thread) return;
  const py::gil_scoped_acquire acquire;
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
}

bool processor_has_avx2() {
#if defined(__x86_64__) && defined(__GNUC__)
  return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#else
  return false;
#endif
}

void bind_module(py::module_& module) {
  main_thread =
      py::module_::import("threading").attr("main_thread")().attr("ident").cast<unsigned long>();
  set_interrupt_check(check_signals);
  module.def("processor_has_avx2", processor_has_avx2);
  module.def("set_threads", set_threads);
  real_field::bind(module.def_submodule("real"));
  complex_field::bind(module.def_submodule("complex"));
}

}  // namespace
}  // namespace kroneig

// Every build links this one object. Python calls the entry point that matches the file's name.
PYBIND11_MODULE(_core_baseline, module) { kroneig::bind_module(module); }
PYBIND11_MODULE(_core_avx2, module) { kroneig::bind_module(module); }
