# The two file formats of a profile, and the folder of stored profiles.
add_library(gateway_profile STATIC
  controller_file.c csv_row.c formats.c from_json.c store.c to_json.c)
target_link_libraries(gateway_profile PUBLIC drivers PkgConfig::jansson
                      PRIVATE gateway_base gateway_json_reader)
