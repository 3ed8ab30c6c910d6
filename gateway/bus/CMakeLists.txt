# No I/O: it links neither libuv nor libmodbus.
add_library(gateway_scheduler STATIC
  schedule/arbiter.c schedule/device.c schedule/field_state.c schedule/job.c schedule/layout.c
  schedule/pacing.c schedule/periods.c schedule/plan.c schedule/scheduler.c schedule/shares.c
  schedule/silence.c schedule/window.c transport/diagnosis.c transport/rtu_frame.c
  transport/tcp_frame.c)
target_link_libraries(gateway_scheduler PUBLIC gateway_memory)

add_library(gateway_bus STATIC
  bus.c fault_log.c health.c
  transport/line.c transport/line_config.c transport/lock_holder.c transport/port.c
  transport/tcp_client.c transport/worker.c)
target_link_libraries(gateway_bus PUBLIC gateway_scheduler gateway_base PkgConfig::uv
                      PRIVATE PkgConfig::modbus Threads::Threads)
