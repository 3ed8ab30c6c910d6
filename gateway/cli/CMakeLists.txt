add_executable(chamberctl main.c usage.c
  profile_check.c plot.c stand_in.c summary.c timeline.c)
target_link_libraries(chamberctl PRIVATE gateway_base gateway_config gateway_profile m)
