cmake_minimum_required(VERSION 3.22)
project(cvpki VERSION 0.1.0 LANGUAGES C)

option(CVPKI_WERROR "Treat compiler warnings as errors" OFF)
option(CVPKI_TESTS "Build the tests" OFF)
option(CVPKI_FUZZ "Build only libcvc and its fuzz targets (needs clang)" OFF)
set(CVPKI_SANITIZE "" CACHE STRING "Sanitizers, as for -fsanitize")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE RelWithDebInfo CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

include(GNUInstallDirs)
find_package(OpenSSL 3 REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)

add_compile_definitions(_GNU_SOURCE OPENSSL_API_COMPAT=30000 OPENSSL_NO_DEPRECATED)
add_compile_options(-fstack-protector-strong)
add_link_options(LINKER:-z,relro,-z,now)
if(CVPKI_SANITIZE)
  add_compile_options(-fsanitize=${CVPKI_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${CVPKI_SANITIZE})
else()
  add_compile_definitions($<$<NOT:$<CONFIG:Debug>>:_FORTIFY_SOURCE=2>)
endif()

# The warnings for our own source; generated code is built without them.
add_library(strict INTERFACE)
target_compile_options(strict INTERFACE
  -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Wformat=2 -Wcast-qual -Wwrite-strings -Wvla
  -Wundef -Wstrict-prototypes -Wmissing-prototypes -Wimplicit-fallthrough -Werror=unused-result
  $<$<BOOL:${CVPKI_WERROR}>:-Werror>)

add_subdirectory(cvc)
if(NOT CVPKI_FUZZ)
  include(schema/embed.cmake)
  foreach(module schema config db hsm ca-server deploy)
    add_subdirectory(${module})
  endforeach()
endif()
if(CVPKI_TESTS OR CVPKI_FUZZ)
  add_subdirectory(tests)
endif()
if(CVPKI_TESTS)
  add_subdirectory(tests/faults)
endif()
