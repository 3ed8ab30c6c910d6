add_unit_test(address gateway_base)
add_unit_test(log gateway_base log_capture)
add_unit_test(rate_limit gateway_base log_capture)
add_unit_test(text_file gateway_base)
