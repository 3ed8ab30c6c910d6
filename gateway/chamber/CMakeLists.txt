# No I/O: it links neither libuv, libmodbus nor paho.
add_library(gateway_chamber STATIC
  announce.c cargo.c chamber.c command.c effect.c execute.c guard.c image.c load.c numbering.c
  order.c reads.c rescale.c sequence.c state_rules.c transfer.c transfer_job.c verb.c)
target_link_libraries(gateway_chamber PUBLIC drivers gateway_scheduler PRIVATE m)
