add_executable(modbus_load modbus_load.c)
target_link_libraries(modbus_load PRIVATE gateway_base)

add_executable(plain_server plain_server.c)
target_link_libraries(plain_server PRIVATE PkgConfig::modbus)

add_custom_target(bench_programs DEPENDS chamberd chambersim modbus_load plain_server)
