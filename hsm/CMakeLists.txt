pkg_check_modules(P11KIT REQUIRED p11-kit-1)

file(GLOB sources CONFIGURE_DEPENDS *.c)
add_library(hsm STATIC ${sources})
target_include_directories(hsm PUBLIC ${PROJECT_SOURCE_DIR})
target_include_directories(hsm SYSTEM PRIVATE ${P11KIT_INCLUDE_DIRS})
target_link_libraries(hsm PUBLIC cvc_static PRIVATE strict Threads::Threads ${CMAKE_DL_LIBS})
