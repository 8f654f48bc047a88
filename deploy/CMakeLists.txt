# What is installed beside the program, and the Debian package of both.

set(pages ${CMAKE_CURRENT_BINARY_DIR}/cvpki.1 ${CMAKE_CURRENT_BINARY_DIR}/cvpki.conf.5)
set(example ${PROJECT_SOURCE_DIR}/config/cvpki.conf.example)
add_custom_command(OUTPUT ${pages}
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/write-man-pages $<TARGET_FILE:cvpki> ${example} ${PROJECT_VERSION}
  DEPENDS cvpki write-man-pages ${example})
add_custom_target(man-pages ALL DEPENDS ${pages})

set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME program)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/cvpki.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/cvpki.conf.5 DESTINATION ${CMAKE_INSTALL_MANDIR}/man5)
install(FILES completion.bash RENAME cvpki DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
install(FILES systemd/cvpki.service DESTINATION lib/systemd/system)
install(FILES systemd/sysusers.conf RENAME cvpki.conf DESTINATION lib/sysusers.d)
install(FILES ${PROJECT_SOURCE_DIR}/README.md TYPE DOC)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs TYPE DOC)
# Examples keep the paths that the manual links to.
install(DIRECTORY patroni prometheus DESTINATION ${CMAKE_INSTALL_DOCDIR}/deploy)

# The group [run] is for the embedded parts, which an installation can do without.
file(READ packages packages)
string(REGEX MATCH "\\[run\\]\n([^[]*[^[\n])" group "${packages}")
string(REPLACE "\n" ", " CPACK_DEBIAN_PACKAGE_RECOMMENDS "${CMAKE_MATCH_1}")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS packages)

set(CPACK_GENERATOR DEB)
set(CPACK_INSTALL_CMAKE_PROJECTS "${PROJECT_BINARY_DIR};cvpki;program;/")
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The cvpki project")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "CVCA and Document Verifier for ePassports and eID cards")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION "Issues card-verifiable certificates and revocation lists (BSI TR-03110, TR-03129).")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION admin)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "systemd | systemd-standalone-sysusers")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA
  ${CMAKE_CURRENT_SOURCE_DIR}/debian/postinst ${CMAKE_CURRENT_SOURCE_DIR}/debian/prerm)
include(CPack)
