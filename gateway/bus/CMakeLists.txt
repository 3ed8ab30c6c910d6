# No I/O: it links neither libuv nor libmodbus.
add_library(gateway_scheduler STATIC
  arbiter.c arbiter_jobs.c arbiter_polls.c frame.c layout.c plan.c plan_outcomes.c plan_periods.c
  scheduler.c shares.c station.c)
target_link_libraries(gateway_scheduler PUBLIC gateway_memory)

add_library(gateway_bus STATIC bus.c fault_log.c health.c line.c lock_holder.c port.c worker.c)
target_link_libraries(gateway_bus PUBLIC gateway_scheduler gateway_base PkgConfig::uv
                      PRIVATE PkgConfig::modbus Threads::Threads)
