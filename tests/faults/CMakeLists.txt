add_library(faulty-token MODULE faulty_token.c)
target_include_directories(faulty-token SYSTEM PRIVATE ${P11KIT_INCLUDE_DIRS})
target_link_libraries(faulty-token PRIVATE ${CMAKE_DL_LIBS})

add_library(kill-point MODULE kill_point.c)

set_target_properties(faulty-token kill-point PROPERTIES
  PREFIX "" LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

# It is loaded before any sanitizer.
target_compile_options(kill-point PRIVATE -fno-sanitize=all)
target_link_options(kill-point PRIVATE -fno-sanitize=all)
