# Bytes in, bytes out: no socket, no clock and no chamber.
add_library(gateway_modbus_protocol STATIC frame.c health_registers.c pdu.c)
target_link_libraries(gateway_modbus_protocol PUBLIC drivers)

add_library(gateway_modbus STATIC server.c transaction.c)
target_link_libraries(gateway_modbus PUBLIC gateway_plant
                                     PRIVATE gateway_base gateway_modbus_protocol)
