pkg_check_modules(cmocka REQUIRED IMPORTED_TARGET cmocka)

# Builds test_NAME.c against the given libraries.
function(add_unit_test name)
  add_executable(test_${name} test_${name}.c)
  set_target_properties(test_${name} PROPERTIES
                        RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
  target_link_libraries(test_${name} PRIVATE ${ARGN} PkgConfig::cmocka)
  add_test(NAME ${name} COMMAND test_${name})
endfunction()

foreach(folder rig base bus chamber cli config day drivers http json modbus mqtt plant profile simulator)
  add_subdirectory(${folder})
endforeach()
