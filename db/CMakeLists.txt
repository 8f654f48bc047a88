pkg_check_modules(LIBPQ REQUIRED IMPORTED_TARGET libpq)

file(GLOB sources CONFIGURE_DEPENDS *.c)
add_library(db STATIC ${sources})
target_link_libraries(db PUBLIC cvc_static schema PRIVATE strict PkgConfig::LIBPQ Threads::Threads)
