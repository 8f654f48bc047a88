add_library(faulty-token MODULE faulty_token.c)
target_include_directories(faulty-token SYSTEM PRIVATE ${P11KIT_INCLUDE_DIRS})
target_link_libraries(faulty-token PRIVATE ${CMAKE_DL_LIBS})

add_library(kill-point MODULE kill_point.c)
add_library(wrong-product MODULE wrong_product.c)
target_link_libraries(wrong-product PRIVATE OpenSSL::Crypto ${CMAKE_DL_LIBS})
set_target_properties(faulty-token kill-point wrong-product PROPERTIES
  PREFIX "" LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

# These are loaded before any sanitizer.
foreach(preloaded kill-point wrong-product)
  target_compile_options(${preloaded} PRIVATE -fno-sanitize=all)
  target_link_options(${preloaded} PRIVATE -fno-sanitize=all)
endforeach()

add_executable(secret-flow secret_flow.c)
target_link_libraries(secret-flow PRIVATE cvc_static strict)
