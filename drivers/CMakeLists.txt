add_library(drivers STATIC
  decode.c encode.c fitting.c model.c point.c problem.c value.c
  profile.c profile_check.c profile_duration.c
  ezt_570_profile.c ezt_570.c)
