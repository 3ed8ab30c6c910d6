add_library(far_end STATIC far_end.c)
target_link_libraries(far_end PUBLIC gateway_bus PkgConfig::cmocka)

add_unit_test(rtu_frame gateway_scheduler)
add_unit_test(line far_end)
add_unit_test(line_faults far_end)
add_unit_test(rs485 far_end)
add_unit_test(bus gateway_chamber far_end)
add_unit_test(overload virtual_plant)

add_library(log_capture STATIC log_capture.c)
target_link_libraries(log_capture PUBLIC PkgConfig::cmocka)
add_unit_test(log gateway_base log_capture)
add_unit_test(fault_log gateway_bus log_capture)
