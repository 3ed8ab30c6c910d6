add_unit_test(config gateway_config)
