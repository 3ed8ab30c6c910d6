add_library(virtual_plant STATIC plant.c simulation.c)
target_link_libraries(virtual_plant PUBLIC gateway_chamber simulator PkgConfig::cmocka)

add_library(log_capture STATIC log_capture.c)
target_link_libraries(log_capture PUBLIC PkgConfig::cmocka)
