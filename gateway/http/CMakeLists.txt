add_library(gateway_http INTERFACE)
