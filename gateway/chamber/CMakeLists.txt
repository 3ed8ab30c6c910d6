# No I/O: it links neither libuv, libmodbus nor paho.
add_library(gateway_chamber STATIC
  chamber.c chamber_config.c dispatch.c pending.c
  download/block_protocol.c download/download.c download/edit_lock.c download/edit_protocol.c
  download/encoded_profile.c download/load_state.c download/transfer.c
  values/alarms.c values/controller.c values/image.c values/judge.c values/limits.c
  values/poller.c values/register_reads.c values/step_map.c
  write/guard.c write/precheck.c write/state_rules.c write/translate.c write/write.c
  write/write_job.c write/write_queue.c)
target_link_libraries(gateway_chamber PUBLIC drivers gateway_scheduler PRIVATE m)
