pkg_check_modules(systemd REQUIRED IMPORTED_TARGET libsystemd)
add_executable(chamberd 
  daemon.c event_log.c front_ends.c limit_warnings.c main.c reload.c reload_requests.c systemd.c)
target_link_libraries(chamberd PRIVATE
  gateway_config gateway_http gateway_modbus gateway_mqtt gateway_plant PkgConfig::systemd)
