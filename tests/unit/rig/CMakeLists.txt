add_library(virtual_rig STATIC rig.c simulation.c)
target_link_libraries(virtual_rig PUBLIC gateway_chamber simulator PkgConfig::cmocka)

add_library(log_capture STATIC log_capture.c)
target_link_libraries(log_capture PUBLIC PkgConfig::cmocka)

# Its objects take the place of gateway/bus/bus.c and of the real clock.
add_library(virtual_plant OBJECT lab.c)
target_link_libraries(virtual_plant PUBLIC gateway_plant virtual_rig -Wl,--wrap=clock_now)
