pkg_check_modules(microhttpd REQUIRED IMPORTED_TARGET libmicrohttpd)

file(GLOB page CONFIGURE_DEPENDS page/*.html page/*.css page/*.js page/*.svg)
add_custom_command(
  OUTPUT assets.c DEPENDS embed.cmake ${page} VERBATIM COMMENT "Embedding the status page"
  COMMAND ${CMAKE_COMMAND} -DOUTPUT=assets.c "-DFILES=${page}"
          -P ${CMAKE_CURRENT_SOURCE_DIR}/embed.cmake)

add_library(gateway_http STATIC assets.c metrics.c response.c routes.c server.c status.c trend.c)
target_link_libraries(gateway_http PUBLIC gateway_plant PRIVATE gateway_json PkgConfig::microhttpd m)
