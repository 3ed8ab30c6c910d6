pkg_check_modules(systemd REQUIRED IMPORTED_TARGET libsystemd)
add_executable(chamberd
  daemon.c event_log.c exit_alarm.c forecast.c front_ends.c main.c state_dir.c systemd.c
  transfer_mark.c)
target_link_libraries(chamberd PRIVATE
  gateway_bus gateway_chamber gateway_config gateway_http gateway_modbus gateway_mqtt
  PkgConfig::jansson PkgConfig::systemd)
