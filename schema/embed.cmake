# cvpki_embed(TARGET NAME FILE...) compiles files into TARGET as `const schema_file NAME[]`, which
# ends with an empty entry. The same file, run as a script, writes the C.
if(NOT CMAKE_SCRIPT_MODE_FILE)
  function(cvpki_embed target name)
    set(output ${CMAKE_CURRENT_BINARY_DIR}/${name}.c)
    add_custom_command(OUTPUT ${output} VERBATIM
      COMMAND ${CMAKE_COMMAND} -DNAME=${name} -DOUTPUT=${output} "-DFILES=${ARGN}"
              -P ${CMAKE_CURRENT_FUNCTION_LIST_FILE}
      DEPENDS ${ARGN} ${CMAKE_CURRENT_FUNCTION_LIST_FILE})
    target_sources(${target} PRIVATE ${output})
  endfunction()
  return()
endif()

set(source "#include \"schema/schema.h\"\n\nconst schema_file ${NAME}[] = {\n")
foreach(path IN LISTS FILES)
  cmake_path(GET path FILENAME file)
  file(READ ${path} hex HEX)
  string(REGEX REPLACE "(..)" "0x\\1," octets "${hex}")
  string(APPEND source "    {\"${file}\", (const char *)(const unsigned char[]){${octets}0}},\n")
endforeach()
file(WRITE ${OUTPUT} "${source}    {0, 0},\n};\n")
