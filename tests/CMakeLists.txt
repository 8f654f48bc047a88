# Inputs that are built without libcvc, for the unit tests and for the fuzzers' seeds.
add_library(fixtures STATIC unit/support/notation.c unit/support/keys.c unit/support/pki.c)
target_include_directories(fixtures PUBLIC unit)
target_link_libraries(fixtures PUBLIC cvc_static PRIVATE strict)

file(GLOB fuzz_targets CONFIGURE_DEPENDS fuzz/*.c)

if(CVPKI_FUZZ)
  set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
  # Fortified calls would bypass ASan's interceptors.
  set(instrumented ${sanitizers} -fsanitize=fuzzer-no-link -fno-omit-frame-pointer -U_FORTIFY_SOURCE)
  target_compile_options(cvc_objects PRIVATE ${instrumented})
  target_compile_options(cvc_static PUBLIC ${instrumented})
  target_link_options(cvc_static INTERFACE ${sanitizers})
  set_target_properties(cvc cvc-example PROPERTIES EXCLUDE_FROM_ALL ON)

  add_executable(write-seeds fuzz/support/seeds.c)
  target_link_libraries(write-seeds PRIVATE fixtures strict)

  add_library(fuzz_support STATIC fuzz/support/fuzz.c)
  target_link_libraries(fuzz_support PUBLIC cvc_static strict)
  foreach(source ${fuzz_targets})
    get_filename_component(name ${source} NAME_WE)
    add_executable(fuzz-${name} ${source})
    target_link_libraries(fuzz-${name} PRIVATE fuzz_support)
    target_link_options(fuzz-${name} PRIVATE -fsanitize=fuzzer)
  endforeach()
else()
  pkg_check_modules(CRITERION REQUIRED IMPORTED_TARGET criterion)
  file(GLOB unit_tests CONFIGURE_DEPENDS unit/*.c)
  add_executable(unit-tests ${unit_tests} unit/support/check.c)
  target_link_libraries(unit-tests PRIVATE fixtures cvc_static config strict PkgConfig::CRITERION)

  add_executable(bench-rates bench/rates.c)
  target_include_directories(bench-rates SYSTEM PRIVATE ${P11KIT_INCLUDE_DIRS})
  target_link_libraries(bench-rates PRIVATE cvc_static strict Threads::Threads ${CMAKE_DL_LIBS})

  # Never built: it gives clang-tidy the compile commands of these files.
  add_library(fuzz_sources OBJECT EXCLUDE_FROM_ALL
    ${fuzz_targets} fuzz/support/fuzz.c fuzz/support/seeds.c)
  target_link_libraries(fuzz_sources PRIVATE fixtures strict)
endif()
