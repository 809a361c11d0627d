# The kernels are written once for `Scalar`, and compiled for each field (real, complex). Only the
# sources named *_simd.cpp gain from AVX2, and are compiled with and without it. Those named
# *_wide.cpp gain from AVX-512 too; they serve both fields, and are quick to compile without Eigen.
file(GLOB kernel_sources CONFIGURE_DEPENDS kroneig/*/*.cpp)
file(GLOB runtime_sources CONFIGURE_DEPENDS kroneig/runtime/*.cpp)
file(GLOB simd_sources CONFIGURE_DEPENDS kroneig/*/*_simd.cpp)
file(GLOB wide_sources CONFIGURE_DEPENDS kroneig/*/*_wide.cpp)
list(REMOVE_ITEM kernel_sources ${runtime_sources} ${simd_sources} ${wide_sources})

add_library(common INTERFACE)
target_include_directories(common INTERFACE .)
target_link_libraries(common INTERFACE Eigen3::Eigen Threads::Threads)
target_compile_definitions(common INTERFACE EIGEN_MPL2_ONLY) # What notices/ assumes.
if(KRONEIG_ISAS MATCHES "avx")
  # The builds share most of their code, so they must agree on how a matrix is allocated.
  target_compile_definitions(common INTERFACE
    EIGEN_MAX_ALIGN_BYTES=32 EIGEN_MAX_STATIC_ALIGN_BYTES=32)
endif()

if(CMAKE_SYSTEM_NAME STREQUAL "Linux") # For runtime/huge_pages.cpp.
  target_compile_definitions(common INTERFACE KRONEIG_WRAP_MALLOC)
  target_link_options(common INTERFACE LINKER:--wrap=malloc)
endif()

set(avx2_options -mavx2 -mfma -ffp-contract=fast)
set(avx512_options ${avx2_options} -mavx512f -mprefer-vector-width=512)
if(KRONEIG_SANITIZE)
  target_compile_options(common INTERFACE -Og -UNDEBUG -fsanitize=address,undefined
    -fno-sanitize-recover=all -Wall -Wextra $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)
  target_link_options(common INTERFACE -fsanitize=address,undefined)
elseif(NOT MSVC)
  # The time goes into BLAS and the SIMD loops. For the rest, -O2 only makes the build longer.
  target_compile_options(common INTERFACE -fno-math-errno -fstrict-aliasing)
  set(kernel_options -O1)
  set(simd_options -O2 -ftree-vectorize -fopenmp-simd)
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # Fewer garbage collections, and two alias analyses left out: a tenth less time.
    target_compile_options(common INTERFACE --param=ggc-min-heapsize=1500000)
    list(APPEND kernel_options -fno-tree-pta -falign-loops=32
      $<$<VERSION_GREATER_EQUAL:$<CXX_COMPILER_VERSION>,11>:-fno-ipa-modref>)
    list(APPEND simd_options -fcx-fortran-rules) # Lets complex products be vectorised.
  endif()
endif()

function(add_for_field name field options)
  add_library(${name}_${field} OBJECT ${ARGN})
  target_link_libraries(${name}_${field} PUBLIC common)
  target_compile_options(${name}_${field} PRIVATE ${options})
  target_compile_definitions(${name}_${field} PRIVATE KRONEIG_COMPLEX=$<STREQUAL:${field},complex>)
endfunction()

foreach(field complex real)
  add_for_field(kernels ${field} "${kernel_options}" ${kernel_sources})
endforeach()
target_sources(kernels_real PRIVATE ${runtime_sources})

foreach(isa IN LISTS KRONEIG_ISAS)
  string(REPLACE avx512 avx2 simd ${isa})
  foreach(field complex real)
    if(NOT TARGET ${simd}_${field})
      add_for_field(${simd} ${field} "${simd_options};${${simd}_options}" ${simd_sources})
    endif()
  endforeach()
  add_for_field(wide_${isa} both "${simd_options};${${isa}_options}" ${wide_sources})
  # The linker keeps the first copy of an inline function, so the fastest comes first.
  add_library(all_kernels_${isa} INTERFACE)
  target_link_libraries(all_kernels_${isa} INTERFACE common)
  target_sources(all_kernels_${isa} INTERFACE
    $<TARGET_OBJECTS:wide_${isa}_both>
    $<TARGET_OBJECTS:${simd}_real> $<TARGET_OBJECTS:${simd}_complex>
    $<TARGET_OBJECTS:kernels_real> $<TARGET_OBJECTS:kernels_complex>)
endforeach()

if(KRONEIG_PYTHON)
  include(bindings/modules.cmake)
endif()
