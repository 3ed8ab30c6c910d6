# No I/O: it decides what is live.
add_library(cli_view STATIC remote/view.c)
target_link_libraries(cli_view PUBLIC gateway_memory PkgConfig::jansson)

add_executable(chamberctl arguments.c choice.c main.c terminal.c usage.c words.c
  profile_check.c plot.c inferred_chamber.c summary.c timeline.c
  remote/remote.c remote/request.c remote/set.c remote/status.c remote/target.c remote/commands.c
  remote/watch.c remote/wording.c
  scan/proposal.c scan/report.c scan/scan.c scan/survey.c
  tags/tag_list.c tags/tags.c)
target_link_libraries(chamberctl PRIVATE cli_view gateway_base gateway_bus gateway_config gateway_json
                      gateway_json_reader gateway_mqtt_client gateway_profile m)
