add_library(gateway_mqtt STATIC fault.c inbox.c link.c message.c mqtt.c orders.c outbox.c
                                paho_events.c reporter.c session.c topics.c)
target_link_libraries(gateway_mqtt PUBLIC gateway_chamber PkgConfig::uv
                      PRIVATE gateway_base gateway_json gateway_profile eclipse-paho-mqtt-c::paho-mqtt3as)
