# Bytes in, bytes out: no socket, no clock and no chamber.
add_library(gateway_modbus_protocol STATIC frame.c health_registers.c query.c reply.c)
target_link_libraries(gateway_modbus_protocol PUBLIC drivers)

add_library(gateway_modbus STATIC connection.c server.c transaction.c units.c)
target_link_libraries(gateway_modbus PUBLIC gateway_chamber PkgConfig::uv
                                     PRIVATE gateway_base gateway_modbus_protocol)
