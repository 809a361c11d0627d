# One program that times the real and the complex kernels of the last build in KRONEIG_ISAS.
find_package(benchmark REQUIRED)
find_package(LAPACK REQUIRED)
list(GET KRONEIG_ISAS -1 isa)

add_executable(kernel_benchmarks main.cpp)
foreach(field real complex)
  add_library(benchmarks_${field} OBJECT blocks.cpp solves.cpp)
  target_link_libraries(benchmarks_${field} PRIVATE kernels_${field}_${isa} benchmark::benchmark)
  target_link_libraries(kernel_benchmarks PRIVATE benchmarks_${field})
endforeach()
target_link_libraries(kernel_benchmarks PRIVATE
  runtime_${isa} benchmark::benchmark ${LAPACK_LIBRARIES})
