add_library(faulty-token MODULE faulty_token.c)
set_target_properties(faulty-token PROPERTIES PREFIX "" LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_include_directories(faulty-token SYSTEM PRIVATE ${P11KIT_INCLUDE_DIRS})
target_link_libraries(faulty-token PRIVATE ${CMAKE_DL_LIBS})
