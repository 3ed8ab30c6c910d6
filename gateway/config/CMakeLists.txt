# Reads any JSON document that a person writes, and reports its errors.
add_library(gateway_json_reader STATIC json_reader.c json_syntax.c names.c)
target_link_libraries(gateway_json_reader PUBLIC gateway_base PkgConfig::jansson)

add_library(gateway_config STATIC bus_section.c chamber_section.c config.c
            equipment_section.c loader.c mqtt_section.c server_sections.c)
target_link_libraries(gateway_config PUBLIC drivers gateway_base PRIVATE gateway_json_reader)
