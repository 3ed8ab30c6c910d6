# No I/O: it links neither libuv, libmodbus nor paho.
add_library(gateway_chamber STATIC
  announce.c chamber.c command.c execute.c guard.c image.c order.c reads.c)
target_link_libraries(gateway_chamber PUBLIC drivers gateway_scheduler PRIVATE m)
