# The kernels are written once for `Scalar`, and compiled per field (real, complex) and per ISA.
file(GLOB kernel_sources CONFIGURE_DEPENDS kroneig/*.cpp)
file(GLOB binding_sources CONFIGURE_DEPENDS bindings/*.cpp)
list(FILTER kernel_sources EXCLUDE REGEX "parallel.cpp$")
list(FILTER binding_sources EXCLUDE REGEX "module.cpp$")

add_library(common INTERFACE)
target_include_directories(common INTERFACE .)
target_link_libraries(common INTERFACE Eigen3::Eigen Threads::Threads)
if("avx2" IN_LIST KRONEIG_ISAS)
  # The builds share their bindings, so they must agree on how a matrix is allocated.
  target_compile_definitions(common INTERFACE
    EIGEN_MAX_ALIGN_BYTES=32 EIGEN_MAX_STATIC_ALIGN_BYTES=32)
endif()
if(NOT MSVC)
  target_compile_options(common INTERFACE -fno-math-errno -Wall -Wextra
    $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)
  set(kernel_level -O2 -ftree-vectorize)
  set(binding_level -O1)
endif()
if(KRONEIG_SANITIZE)
  target_compile_options(common INTERFACE
    -UNDEBUG -fsanitize=address,undefined -fno-sanitize-recover=all)
  target_link_options(common INTERFACE -fsanitize=address,undefined)
  set(kernel_level -Og)
  set(binding_level -O0)
endif()

foreach(isa IN LISTS KRONEIG_ISAS)
  add_library(runtime_${isa} STATIC kroneig/parallel.cpp)
  target_link_libraries(runtime_${isa} PUBLIC common)
  target_compile_options(runtime_${isa} PUBLIC ${kernel_level})
  if(isa STREQUAL "avx2")
    target_compile_options(runtime_${isa} PUBLIC -mavx2 -mfma -ffp-contract=fast)
  endif()
  foreach(field complex real)
    add_library(kernels_${field}_${isa} STATIC ${kernel_sources})
    target_link_libraries(kernels_${field}_${isa} PUBLIC runtime_${isa})
    target_compile_definitions(kernels_${field}_${isa} PUBLIC
      KRONEIG_COMPLEX=$<STREQUAL:${field},complex>)
  endforeach()
endforeach()

if(KRONEIG_PYTHON)
  include(bindings/modules.cmake)
endif()
