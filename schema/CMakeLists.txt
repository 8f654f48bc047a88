file(GLOB migrations CONFIGURE_DEPENDS sql/*.sql)
file(GLOB services CONFIGURE_DEPENDS wsdl/*.wsdl)

add_library(schema STATIC)
target_include_directories(schema PUBLIC ${PROJECT_SOURCE_DIR})
cvpki_embed(schema schema_migrations ${migrations})
cvpki_embed(schema schema_services ${services})
