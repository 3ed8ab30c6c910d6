cmake_minimum_required(VERSION 3.18)
project(chamberd VERSION 0.1.0 LANGUAGES C)

option(CHAMBERD_TESTS "Build the unit tests" OFF)
option(CHAMBERD_WERROR "Treat warnings as errors" OFF)
set(CHAMBERD_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE RelWithDebInfo)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

# Assertions guard what is written to a chamber, so every build type keeps them.
add_compile_options(-UNDEBUG -Wall -Wextra -Wconversion -Wshadow -Wformat=2 -Wstrict-prototypes
                    -Wmissing-prototypes -Wvla)
add_compile_definitions(_GNU_SOURCE CHAMBERD_VERSION="${PROJECT_VERSION}")
# On a 32-bit system, for large inode numbers and for dates after January 2038.
add_compile_definitions(_FILE_OFFSET_BITS=64 _TIME_BITS=64)
include_directories(${PROJECT_SOURCE_DIR})
if(CHAMBERD_WERROR)
  add_compile_options(-Werror)
endif()
if(CHAMBERD_SANITIZE)
  add_compile_options(-fsanitize=${CHAMBERD_SANITIZE} -fno-sanitize-recover=all
                      -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${CHAMBERD_SANITIZE})
endif()

find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(uv REQUIRED IMPORTED_TARGET libuv)
pkg_check_modules(modbus REQUIRED IMPORTED_TARGET libmodbus)
pkg_check_modules(jansson REQUIRED IMPORTED_TARGET jansson)
find_package(OpenSSL REQUIRED) # Paho's package uses it without looking for it.
find_package(eclipse-paho-mqtt-c 1.3.11 REQUIRED)

add_subdirectory(drivers)
add_subdirectory(drivers/simulator)
add_subdirectory(gateway)
add_subdirectory(config/packaging)
if(CHAMBERD_TESTS)
  enable_testing()
  add_subdirectory(tests/unit)
  add_subdirectory(tests/docs)
  add_subdirectory(tests/bench)
  add_subdirectory(tests/fuzz)
endif()
