# The core has no I/O and no clock. It links nothing of the gateway or its drivers, so that it can
# disagree with them.
add_library(simulator STATIC
  commands.c controller.c core.c faults.c frame.c line.c modbus_gateway.c models.c physics.c
  rules.c text.c transfer.c wire.c
  ezt430/chamber.c
  ezt430/f4/editor.c ezt430/f4/f4.c ezt430/f4/loops.c ezt430/f4/map.c ezt430/f4/procedure.c
  ezt430/f4/ranges.c ezt430/f4/runner.c
  ezt430/standard/program.c ezt430/standard/ranges.c ezt430/standard/setup.c
  ezt430/standard/standard.c
  ezt570/alarms.c ezt570/blocks.c ezt570/calendar.c ezt570/ezt570.c ezt570/panel.c
  ezt570/process.c ezt570/ranges.c ezt570/runner.c ezt570/setup.c ezt570/steps.c ezt570/writes.c)
target_link_libraries(simulator PRIVATE m)

add_executable(chambersim
  program/chambers.c program/console.c program/main.c program/options.c program/port.c
  program/report.c)
target_link_libraries(chambersim PRIVATE simulator PkgConfig::jansson)
