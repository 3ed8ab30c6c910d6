# Each layer is a target that links only what it may use.
foreach(folder base bus chamber cli config daemon json mqtt_client plant profile
               frontends/http frontends/modbus frontends/mqtt)
  add_subdirectory(${folder})
endforeach()
