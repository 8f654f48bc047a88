file(GLOB sources CONFIGURE_DEPENDS src/*.c src/batch/*.c support/*.c)
list(FILTER sources EXCLUDE REGEX "support/(file|latency|spool).c$")

# The program and the tests link these objects, and may use support/. The shared library exports
# only what include/ marks with CVC_API, and has no access to files.
add_library(cvc_objects OBJECT ${sources})
set_target_properties(cvc_objects PROPERTIES POSITION_INDEPENDENT_CODE ON C_VISIBILITY_PRESET hidden)
target_include_directories(cvc_objects PUBLIC include .)
target_link_libraries(cvc_objects PUBLIC OpenSSL::Crypto PRIVATE strict Threads::Threads)

# Unoptimised, the kernels would be slower than libcrypto.
set_source_files_properties(src/batch/ifma.c src/batch/portable.c PROPERTIES COMPILE_OPTIONS -O3)

add_library(cvc_static STATIC support/file.c support/latency.c support/spool.c)
target_link_libraries(cvc_static PUBLIC cvc_objects PRIVATE strict)

add_library(cvc SHARED)
target_link_libraries(cvc PRIVATE cvc_objects)
target_include_directories(cvc INTERFACE
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
set_target_properties(cvc PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})

add_executable(cvc-example example/verify.c)
target_link_libraries(cvc-example PRIVATE cvc strict)

include(CMakePackageConfigHelpers)
write_basic_package_version_file(cvc-config-version.cmake COMPATIBILITY SameMajorVersion)
file(RELATIVE_PATH pkgconfig_to_prefix /${CMAKE_INSTALL_LIBDIR}/pkgconfig /)
configure_file(cvc.pc.in cvc.pc @ONLY)

install(TARGETS cvc EXPORT cvc)
install(DIRECTORY include/cvc TYPE INCLUDE)
install(EXPORT cvc NAMESPACE cvc:: FILE cvc-config.cmake DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/cvc)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/cvc-config-version.cmake DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/cvc)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/cvc.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
install(FILES example/verify.c DESTINATION ${CMAKE_INSTALL_DOCDIR}/cvc/example)
