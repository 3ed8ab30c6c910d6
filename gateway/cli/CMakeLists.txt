# No I/O: it decides which of a gateway's values are live, and which alarms were last seen.
add_library(cli_view STATIC remote/view.c)
target_link_libraries(cli_view PUBLIC gateway_memory PkgConfig::jansson)

add_executable(chamberctl arguments.c main.c terminal.c text.c usage.c
  profile/check.c profile/inferred_chamber.c profile/plot.c profile/timeline.c
  remote/broker_options.c remote/commands.c remote/describe.c remote/remote.c remote/request.c
  remote/set.c remote/status.c remote/watch.c
  scan/pass.c scan/proposal.c scan/report.c scan/scan.c
  tags/tag_list.c tags/tags.c)
target_link_libraries(chamberctl PRIVATE cli_view gateway_base gateway_bus gateway_config gateway_json
                      gateway_json_reader gateway_mqtt_client gateway_profile m)
