# Reads any JSON document that a person writes, and tells of its mistakes.
add_library(gateway_json_reader STATIC findings.c json_reader.c json_syntax.c names.c)
target_link_libraries(gateway_json_reader PUBLIC gateway_base PkgConfig::jansson)

add_library(gateway_config STATIC access_list.c bus_section.c chamber_section.c config.c
            equipment_section.c http_section.c loader.c modbus_section.c mqtt_section.c)
target_link_libraries(gateway_config PUBLIC drivers gateway_base PRIVATE gateway_json_reader)
