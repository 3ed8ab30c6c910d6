pkg_check_modules(sqlite REQUIRED IMPORTED_TARGET GLOBAL sqlite3>=3.35)

add_library(gateway_mqtt STATIC
  batch.c contact.c fault.c health.c inbox.c link.c message.c mqtt.c orders.c outbox.c
  paho_events.c queue.c reporter.c sender.c serials.c session.c spool.c spool_file.c spool_table.c
  subscriptions.c tls_files.c topics.c home_assistant/discovery.c home_assistant/entity.c
  home_assistant/points.c home_assistant/verbs.c)
target_link_libraries(gateway_mqtt
  PUBLIC gateway_chamber PkgConfig::uv
  PRIVATE gateway_base gateway_json gateway_profile eclipse-paho-mqtt-c::paho-mqtt3as
          OpenSSL::SSL PkgConfig::sqlite)
