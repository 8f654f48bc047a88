pkg_check_modules(INIH REQUIRED IMPORTED_TARGET inih)

file(GLOB sources CONFIGURE_DEPENDS *.c)
add_library(config STATIC ${sources})
cvpki_embed(config config_example ${CMAKE_CURRENT_SOURCE_DIR}/cvpki.conf.example)
target_include_directories(config PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(config PUBLIC cvc_static PRIVATE strict PkgConfig::INIH)

install(FILES cvpki.conf.example DESTINATION ${CMAKE_INSTALL_DOCDIR}/config COMPONENT program)
