add_unit_test(rtu_frame gateway_scheduler)
add_unit_test(line gateway_bus)
