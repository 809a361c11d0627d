# The kernels are written once for `Scalar`, and compiled per field (real, complex) and per ISA.
file(GLOB kernel_sources CONFIGURE_DEPENDS kroneig/*.cpp)
file(GLOB binding_sources CONFIGURE_DEPENDS bindings/*.cpp)
list(FILTER kernel_sources EXCLUDE REGEX "parallel.cpp$")
list(FILTER binding_sources EXCLUDE REGEX "module.cpp$")

if(KRONEIG_PYTHON)
  execute_process(COMMAND "${Python_EXECUTABLE}" -m pybind11 --cmakedir
    OUTPUT_VARIABLE pybind11_hint OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  find_package(pybind11 CONFIG REQUIRED HINTS "${pybind11_hint}")
endif()

foreach(isa IN LISTS KRONEIG_ISAS)
  add_library(runtime_${isa} STATIC kroneig/parallel.cpp)
  target_include_directories(runtime_${isa} PUBLIC .)
  target_link_libraries(runtime_${isa} PUBLIC Eigen3::Eigen Threads::Threads)
  if(NOT MSVC)
    target_compile_options(runtime_${isa} PUBLIC -O2 -ftree-vectorize -fno-math-errno -Wall -Wextra
      $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)
  endif()
  if(isa STREQUAL "avx2")
    target_compile_options(runtime_${isa} PUBLIC -mavx2 -mfma -ffp-contract=fast)
  endif()
  if(KRONEIG_SANITIZE)
    target_compile_options(runtime_${isa} PUBLIC
      -O1 -UNDEBUG -fsanitize=address,undefined -fno-sanitize-recover=all)
    target_link_options(runtime_${isa} PUBLIC -fsanitize=address,undefined)
  endif()

  foreach(field real complex)
    add_library(kernels_${field}_${isa} STATIC ${kernel_sources})
    target_link_libraries(kernels_${field}_${isa} PUBLIC runtime_${isa})
    target_compile_definitions(kernels_${field}_${isa} PUBLIC
      KRONEIG_COMPLEX=$<STREQUAL:${field},complex>)
    if(KRONEIG_PYTHON)
      add_library(bindings_${field}_${isa} STATIC ${binding_sources})
      target_link_libraries(bindings_${field}_${isa} PRIVATE kernels_${field}_${isa} pybind11::module)
    endif()
  endforeach()

  if(KRONEIG_PYTHON)
    pybind11_add_module(_core_${isa} NO_EXTRAS bindings/module.cpp)
    target_link_libraries(_core_${isa} PRIVATE
      bindings_real_${isa} bindings_complex_${isa} runtime_${isa})
    target_compile_definitions(_core_${isa} PRIVATE KRONEIG_MODULE=_core_${isa})
    install(TARGETS _core_${isa} LIBRARY DESTINATION kroneig)
  endif()
endforeach()
