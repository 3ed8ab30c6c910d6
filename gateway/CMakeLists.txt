# Each layer is a target that links only what it may use.
add_subdirectory(base)
add_subdirectory(bus)
add_subdirectory(chamber)
add_subdirectory(cli)
add_subdirectory(config)
add_subdirectory(http)
add_subdirectory(json)
add_subdirectory(modbus)
add_subdirectory(mqtt)
add_subdirectory(profile)

pkg_check_modules(systemd REQUIRED IMPORTED_TARGET libsystemd)
add_executable(chamberd
  exit_alarm.c forecast.c front_ends.c gateway.c journal.c main.c state_dir.c supervisor.c
  transfer_mark.c)
target_link_libraries(chamberd PRIVATE
  gateway_bus gateway_chamber gateway_config gateway_http gateway_modbus gateway_mqtt
  PkgConfig::jansson PkgConfig::systemd)
