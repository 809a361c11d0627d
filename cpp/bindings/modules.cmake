# One extension module for each ISA. The bindings do no hot work, so all modules share one copy.
execute_process(COMMAND "${Python_EXECUTABLE}" -m pybind11 --cmakedir
  OUTPUT_VARIABLE pybind11_hint OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
find_package(pybind11 CONFIG REQUIRED HINTS "${pybind11_hint}")

foreach(field complex real)
  add_library(bindings_${field} OBJECT ${binding_sources})
  target_link_libraries(bindings_${field} PRIVATE common pybind11::module)
  target_compile_options(bindings_${field} PRIVATE ${binding_level})
  target_compile_definitions(bindings_${field} PRIVATE KRONEIG_COMPLEX=$<STREQUAL:${field},complex>)
endforeach()
target_sources(bindings_real PRIVATE bindings/module.cpp)

# The linker keeps the first copy of an inline function, so the optimised kernels come first.
foreach(isa IN LISTS KRONEIG_ISAS)
  pybind11_add_module(_core_${isa} NO_EXTRAS
    $<TARGET_OBJECTS:kernels_real_${isa}> $<TARGET_OBJECTS:kernels_complex_${isa}>
    $<TARGET_OBJECTS:bindings_real> $<TARGET_OBJECTS:bindings_complex>)
  target_link_libraries(_core_${isa} PRIVATE runtime_${isa})
  install(TARGETS _core_${isa} LIBRARY DESTINATION kroneig)
endforeach()
