add_executable(register_tables cells.c register_tables.c)
set_target_properties(register_tables PROPERTIES
                      RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
target_link_libraries(register_tables PRIVATE drivers)

add_test(NAME registers_page_is_up_to_date
         COMMAND sh -c [["$@" <"$0" | diff -u "$0" - || { echo "Use ./run docs"; exit 1; }]]
                 ${PROJECT_SOURCE_DIR}/docs/registers.md
                 ${CMAKE_CROSSCOMPILING_EMULATOR} $<TARGET_FILE:register_tables>)
