#include <atomic>
#include <string>

#ifndef _WIN32
#include <pthread.h>
#endif

#include "bindings/gil.hpp"
#include "kroneig/runtime/blas.hpp"

namespace kroneig {

namespace real_field {
void bind(py::module_ module);
}
namespace complex_field {
void bind(py::module_ module);
}

namespace {

std::atomic<unsigned long> main_thread{0};

// Only the main thread handles signals, so the others need not queue for the GIL.
void check_signals() {
  if (PyThread_get_thread_ident() != main_thread) return;
  const Locked locked;
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
}

void listen_for_signals() {
  main_thread =
      py::module_::import("threading").attr("main_thread")().attr("ident").cast<unsigned long>();
#ifndef _WIN32
  // The thread that forks becomes the child's main thread.
  pthread_atfork(nullptr, nullptr, [] { main_thread = PyThread_get_thread_ident(); });
#endif
  set_interrupt_check(check_signals);
}

void load_blas_from_scipy() {
  py::dict exported;
  for (const char* module : {"scipy.linalg.cython_blas", "scipy.linalg.cython_lapack"}) {
    exported.attr("update")(py::module_::import(module).attr("__pyx_capi__"));
  }
  blas::load([&](const std::string& name) {
    return exported[name.c_str()].cast<py::capsule>().get_pointer();
  });
  // This runs after Python's own exit handlers, which may still solve or wait for a solve.
  Py_AtExit(blas::shut_down);
}

// How many of baseline, AVX2 and AVX-512 the processor has, in this order.
int instruction_sets() {
#if defined(__x86_64__) && defined(__GNUC__)
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    return __builtin_cpu_supports("avx512f") ? 3 : 2;
  }
#endif
  return 1;
}

void bind_module(py::module_& module) {
  listen_for_signals();
  load_blas_from_scipy();
  module.def("instruction_sets", instruction_sets);
  module.def("set_threads", set_threads);
  real_field::bind(module.def_submodule("real"));
  complex_field::bind(module.def_submodule("complex"));
}

}  // namespace
}  // namespace kroneig

// Every build links this one object. Python calls the entry point that matches the file's name.
PYBIND11_MODULE(_core_baseline, module) { kroneig::bind_module(module); }
PYBIND11_MODULE(_core_avx2, module) { kroneig::bind_module(module); }
PYBIND11_MODULE(_core_avx512, module) { kroneig::bind_module(module); }
