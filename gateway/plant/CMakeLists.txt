add_library(gateway_plant STATIC forecast.c plant.c slots.c state_dir.c subscriptions.c update.c)
target_link_libraries(gateway_plant PUBLIC gateway_bus gateway_chamber PkgConfig::jansson
                      PRIVATE gateway_profile)
