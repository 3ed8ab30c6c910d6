add_library(virtual_rig STATIC rig.c simulation.c)
target_link_libraries(virtual_rig PUBLIC gateway_chamber simulator PkgConfig::cmocka)

add_library(log_capture STATIC log_capture.c)
target_link_libraries(log_capture PUBLIC PkgConfig::cmocka)
