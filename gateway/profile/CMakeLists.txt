# The forms in which people keep profiles, and the folder in which they keep them.
add_library(gateway_profile STATIC
  controller_file.c forms.c from_json.c row.c store.c to_json.c)
target_link_libraries(gateway_profile PUBLIC drivers PkgConfig::jansson
                      PRIVATE gateway_base gateway_json_reader)
