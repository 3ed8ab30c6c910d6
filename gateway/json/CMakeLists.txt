# The JSON that front ends send and accept. It knows nothing of how that travels.
add_library(gateway_json STATIC command.c encode.c load.c messages.c)
target_link_libraries(gateway_json PUBLIC gateway_chamber drivers PkgConfig::jansson
                      PRIVATE gateway_base gateway_profile)
