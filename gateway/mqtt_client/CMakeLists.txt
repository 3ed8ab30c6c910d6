pkg_check_modules(sqlite REQUIRED IMPORTED_TARGET GLOBAL sqlite3>=3.35)

add_library(gateway_mqtt_client STATIC
  batch.c broker_limits.c claim.c connector.c health.c inbox.c link.c message.c outbox.c
  reconnect.c round_trip.c salvage.c sender.c session.c settings.c spool.c spool_file.c
  stall_watch.c tls_files.c)
target_link_libraries(gateway_mqtt_client
  PUBLIC PkgConfig::uv
  PRIVATE gateway_base eclipse-paho-mqtt-c::paho-mqtt3as OpenSSL::SSL PkgConfig::sqlite)
