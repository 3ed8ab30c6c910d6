# No I/O: it links neither libuv, libmodbus nor paho.
add_library(gateway_chamber STATIC
  chamber.c request.c
  download/encoded_profile.c download/load.c download/transfer.c download/transfer_job.c
  values/image.c values/notify.c values/reads.c values/rescale.c values/step_map.c
  write/command.c write/edit_lock.c write/effect.c write/execute.c write/guard.c
  write/state_rules.c write/write_job.c)
target_link_libraries(gateway_chamber PUBLIC drivers gateway_scheduler PRIVATE m)
