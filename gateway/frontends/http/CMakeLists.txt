pkg_check_modules(microhttpd REQUIRED IMPORTED_TARGET libmicrohttpd)

# What is shown, with no socket.
add_library(gateway_http_content STATIC metrics.c site.c status.c trend.c)
target_link_libraries(gateway_http_content PUBLIC gateway_chamber
                      PRIVATE gateway_base gateway_bus gateway_json PkgConfig::uv m)

file(GLOB page CONFIGURE_DEPENDS page/*.html page/*.css page/*.js page/*.svg)
add_custom_command(
  OUTPUT assets.c DEPENDS embed.cmake ${page} VERBATIM COMMENT "Embedding the status page"
  COMMAND ${CMAKE_COMMAND} -DOUTPUT=assets.c "-DFILES=${page}"
          -P ${CMAKE_CURRENT_SOURCE_DIR}/embed.cmake)

add_library(gateway_http STATIC assets.c clients.c response.c routes.c server.c)
target_link_libraries(gateway_http PUBLIC gateway_http_content PkgConfig::uv
                      PRIVATE gateway_base gateway_json PkgConfig::microhttpd)
