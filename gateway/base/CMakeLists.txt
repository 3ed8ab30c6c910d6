add_library(gateway_memory STATIC memory.c)

# The real clock and the log, which the layers without I/O do not link.
add_library(gateway_base STATIC address.c clock.c csv.c listener.c log.c rate_limit.c standstill.c
  text_file.c utf8.c)
target_link_libraries(gateway_base PUBLIC gateway_memory PRIVATE Threads::Threads)
