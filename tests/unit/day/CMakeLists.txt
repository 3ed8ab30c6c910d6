add_library(day STATIC
  bus_rules.c clients.c day.c manuals.c mishaps.c request_rules.c report_rules.c share_rules.c site.c
  wire.c write_rules.c)
target_link_libraries(day PUBLIC gateway_chamber gateway_config simulator m)
add_unit_test(day day)
