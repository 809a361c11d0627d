# One extension module for each ISA. The bindings do no hot work, so all modules share one copy.
execute_process(COMMAND "${Python_EXECUTABLE}" -m pybind11 --cmakedir
  OUTPUT_VARIABLE pybind11_hint OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
find_package(pybind11 CONFIG REQUIRED HINTS "${pybind11_hint}")

file(GLOB binding_sources CONFIGURE_DEPENDS bindings/*.cpp)
list(FILTER binding_sources EXCLUDE REGEX "module.cpp$")
foreach(field complex real)
  add_for_field(bindings ${field} "${binding_level}" ${binding_sources})
  target_link_libraries(bindings_${field} PRIVATE pybind11::module)
endforeach()
target_sources(bindings_real PRIVATE bindings/module.cpp)

foreach(isa IN LISTS KRONEIG_ISAS)
  pybind11_add_module(_core_${isa} NO_EXTRAS
    ${objects_${isa}} $<TARGET_OBJECTS:bindings_real> $<TARGET_OBJECTS:bindings_complex>)
  target_link_libraries(_core_${isa} PRIVATE common)
  install(TARGETS _core_${isa} LIBRARY DESTINATION kroneig)
endforeach()
