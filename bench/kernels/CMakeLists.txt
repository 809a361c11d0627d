# One program that times the real and the complex kernels of the last build in KRONEIG_ISAS.
if(KRONEIG_PYTHON)
  message(FATAL_ERROR "The benchmarks need the kernels without bindings: set KRONEIG_PYTHON=OFF")
endif()
find_package(benchmark REQUIRED)
find_package(LAPACK REQUIRED)
list(GET KRONEIG_ISAS -1 isa)

add_executable(kernel_benchmarks main.cpp)
target_link_libraries(kernel_benchmarks PRIVATE
  all_kernels_${isa} benchmark::benchmark ${LAPACK_LIBRARIES} ${CMAKE_DL_LIBS})
foreach(field real complex)
  add_for_field(benchmarks ${field} -O1 blocks.cpp dense.cpp solves.cpp)
  target_link_libraries(benchmarks_${field} PRIVATE benchmark::benchmark)
  target_sources(kernel_benchmarks PRIVATE $<TARGET_OBJECTS:benchmarks_${field}>)
endforeach()
