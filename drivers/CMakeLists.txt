add_library(drivers STATIC
  decode.c encode.c fitting.c model.c point.c problem.c scale.c value.c
  profile.c profile_check.c profile_duration.c
  recognise.c
  ezt_430i.c ezt_430i_f4.c ezt_430i_f4_profile.c ezt_570.c ezt_570_profile.c)
