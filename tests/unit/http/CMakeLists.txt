add_unit_test(trend gateway_http_content virtual_rig gateway_base PkgConfig::jansson m)
