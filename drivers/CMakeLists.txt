add_library(drivers STATIC
  decode.c encode.c equipment.c error.c model.c point.c scale.c value.c
  profile.c profile_check.c profile_duration.c
  recognise.c
  ezt430/registers.c ezt570/profile.c ezt570/registers.c f4/profile.c f4/registers.c)
