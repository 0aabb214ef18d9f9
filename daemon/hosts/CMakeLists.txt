# Only libpq's headers: the library itself is loaded on first use.
pkg_check_modules(libpq REQUIRED libpq)

set(schema "")
foreach(part tables rewinds changes grants)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS sql/${part}.sql)
  file(READ sql/${part}.sql text)
  string(APPEND schema "${text}")
endforeach()
file(CONFIGURE OUTPUT schema.inc CONTENT "R\"sql(@schema@)sql\"\n" @ONLY)

file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(atmost_hosts STATIC ${sources})
target_include_directories(atmost_hosts SYSTEM PRIVATE ${libpq_INCLUDE_DIRS} ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(atmost_hosts PUBLIC atmost_coordinator PRIVATE ${CMAKE_DL_LIBS})
