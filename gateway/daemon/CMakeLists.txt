pkg_check_modules(systemd REQUIRED IMPORTED_TARGET libsystemd)
add_executable(chamberd daemon.c event_log.c limit_warnings.c main.c systemd.c)
target_link_libraries(chamberd PRIVATE
  gateway_config gateway_http gateway_modbus gateway_mqtt gateway_plant PkgConfig::systemd)
