# Each layer is a target that links only what it may use.
add_subdirectory(base)
add_subdirectory(bus)
add_subdirectory(chamber)
add_subdirectory(config)
add_subdirectory(json)
add_subdirectory(modbus)
add_subdirectory(mqtt)
