add_library(drivers STATIC
  decode.c encode.c fitting.c model.c point.c problem.c value.c
  ezt_570.c)
