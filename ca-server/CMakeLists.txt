pkg_check_modules(LIBEVENT REQUIRED IMPORTED_TARGET libevent_extra libevent_openssl libevent_pthreads libevent_core)
pkg_check_modules(CURL REQUIRED IMPORTED_TARGET libcurl)
pkg_check_modules(GSOAP REQUIRED IMPORTED_TARGET gsoap)
pkg_check_modules(EXPAT REQUIRED IMPORTED_TARGET expat)
pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET jansson)
find_library(CSV csv REQUIRED)
find_program(WSDL2H wsdl2h REQUIRED)
find_program(SOAPCPP2 soapcpp2 REQUIRED)

# Each directory is a library, and what it links is all that it may use.
function(cvpki_layer name)
  file(GLOB sources CONFIGURE_DEPENDS ${name}/*.c)
  add_library(${name} STATIC ${sources})
  target_include_directories(${name} PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
  target_link_libraries(${name} PRIVATE strict Threads::Threads ${ARGN})
endfunction()

cvpki_layer(core PUBLIC config db hsm)
cvpki_layer(http PkgConfig::LIBEVENT PkgConfig::CURL OpenSSL::SSL PUBLIC config)

set(generated ${CMAKE_CURRENT_BINARY_DIR}/gsoap)
file(MAKE_DIRECTORY ${generated})
file(GLOB services CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/schema/wsdl/*.wsdl)
set(typemap ${PROJECT_SOURCE_DIR}/schema/wsdl/typemap.dat)
add_custom_command(OUTPUT ${generated}/soapC.c ${generated}/soapH.h ${generated}/soapStub.h
  COMMAND ${WSDL2H} -c -t ${typemap} -o services.h ${services} 2> wsdl2h.log || (cat wsdl2h.log && false)
  COMMAND ${SOAPCPP2} -c -1 -C -L -x services.h 2> soapcpp2.log || (cat soapcpp2.log && false)
  WORKING_DIRECTORY ${generated}
  DEPENDS ${services} ${typemap})
add_library(messages STATIC ${generated}/soapC.c)
target_include_directories(messages SYSTEM PUBLIC ${generated})
target_compile_options(messages PRIVATE -w)
target_link_libraries(messages PUBLIC PkgConfig::GSOAP)

cvpki_layer(soap messages PkgConfig::EXPAT PUBLIC core http)

# The console shows the same reports as the commands.
file(GLOB sources CONFIGURE_DEPENDS cli/*.c console/*.c)
file(GLOB pages CONFIGURE_DEPENDS console/pages/*)
add_executable(cvpki ${sources})
cvpki_embed(cvpki console_pages ${pages})
target_compile_definitions(cvpki PRIVATE CVPKI_VERSION="${PROJECT_VERSION}")
target_link_libraries(cvpki PRIVATE strict soap PkgConfig::JANSSON ${CSV} Threads::Threads)
install(TARGETS cvpki COMPONENT program)
