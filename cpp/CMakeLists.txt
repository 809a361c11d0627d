# The kernels are written once for `Scalar`, and compiled for each field (real, complex). Only the
# sources named *_simd.cpp gain from wider registers, and are compiled for each ISA as well.
file(GLOB kernel_sources CONFIGURE_DEPENDS kroneig/*/*.cpp)
file(GLOB runtime_sources CONFIGURE_DEPENDS kroneig/runtime/*.cpp)
file(GLOB simd_sources CONFIGURE_DEPENDS kroneig/*/*_simd.cpp)
list(REMOVE_ITEM kernel_sources ${runtime_sources} ${simd_sources})

add_library(common INTERFACE)
target_include_directories(common INTERFACE .)
target_link_libraries(common INTERFACE Eigen3::Eigen Threads::Threads)
if("avx2" IN_LIST KRONEIG_ISAS)
  # The builds share most of their code, so they must agree on how a matrix is allocated.
  target_compile_definitions(common INTERFACE
    EIGEN_MAX_ALIGN_BYTES=32 EIGEN_MAX_STATIC_ALIGN_BYTES=32)
endif()
if(NOT MSVC)
  target_compile_options(common INTERFACE -fno-math-errno -Wall -Wextra
    $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized --param=ggc-min-heapsize=1000000>)
  set(simd_level -O2 -ftree-vectorize)
  set(kernel_level -O1 -fstrict-aliasing)
  set(binding_level -O1)
endif()
if(KRONEIG_SANITIZE)
  target_compile_options(common INTERFACE
    -UNDEBUG -fsanitize=address,undefined -fno-sanitize-recover=all)
  target_link_options(common INTERFACE -fsanitize=address,undefined)
  set(simd_level -Og)
  set(kernel_level -Og)
  set(binding_level -O0)
endif()

set(avx2_options -mavx2 -mfma -ffp-contract=fast)

# add_for_field(name field level sources...) makes the object library <name>_<field>.
function(add_for_field name field options)
  add_library(${name}_${field} OBJECT ${ARGN})
  target_link_libraries(${name}_${field} PUBLIC common)
  target_compile_options(${name}_${field} PRIVATE ${options})
  target_compile_definitions(${name}_${field} PRIVATE KRONEIG_COMPLEX=$<STREQUAL:${field},complex>)
endfunction()

foreach(field complex real)
  add_for_field(kernels ${field} "${kernel_level}" ${kernel_sources})
  foreach(isa IN LISTS KRONEIG_ISAS)
    add_for_field(${isa} ${field} "${simd_level};${${isa}_options}" ${simd_sources})
  endforeach()
endforeach()
target_sources(kernels_real PRIVATE ${runtime_sources})

# The linker keeps the first copy of an inline function, so the fastest comes first.
foreach(isa IN LISTS KRONEIG_ISAS)
  set(objects_${isa} $<TARGET_OBJECTS:${isa}_real> $<TARGET_OBJECTS:${isa}_complex>
    $<TARGET_OBJECTS:kernels_real> $<TARGET_OBJECTS:kernels_complex>)
  set(objects_${isa} ${objects_${isa}} PARENT_SCOPE)
endforeach()

if(KRONEIG_PYTHON)
  include(bindings/modules.cmake)
endif()
