add_library(gateway_mqtt STATIC
  mqtt.c reporter.c requests.c retained.c topics.c home_assistant/commands.c
  home_assistant/discovery.c home_assistant/entity.c home_assistant/points.c)
target_link_libraries(gateway_mqtt PUBLIC gateway_plant gateway_mqtt_client
                      PRIVATE gateway_base gateway_json)
