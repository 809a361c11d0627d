# One extension module for each ISA.
execute_process(COMMAND "${Python_EXECUTABLE}" -m pybind11 --cmakedir
  OUTPUT_VARIABLE pybind11_hint OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
find_package(pybind11 CONFIG REQUIRED HINTS "${pybind11_hint}")

# The bindings join the unit of their kernels, with which they share many instances of templates.
file(GLOB binding_sources CONFIGURE_DEPENDS bindings/*.cpp)
list(FILTER binding_sources EXCLUDE REGEX "module.cpp$")
foreach(field complex real)
  target_sources(kernels_${field} PRIVATE ${binding_sources})
  target_link_libraries(kernels_${field} PRIVATE pybind11::module)
endforeach()
target_sources(kernels_real PRIVATE bindings/module.cpp)

foreach(isa IN LISTS KRONEIG_ISAS)
  pybind11_add_module(_core_${isa} NO_EXTRAS)
  target_link_libraries(_core_${isa} PRIVATE all_kernels_${isa})
  install(TARGETS _core_${isa} LIBRARY DESTINATION kroneig)
endforeach()
