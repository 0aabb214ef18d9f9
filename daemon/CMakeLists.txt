find_package(SQLite3 REQUIRED)
pkg_check_modules(httplib REQUIRED IMPORTED_TARGET cpp-httplib)
pkg_check_modules(re2 REQUIRED IMPORTED_TARGET re2)
pkg_check_modules(systemd REQUIRED IMPORTED_TARGET libsystemd)

file(GLOB sources CONFIGURE_DEPENDS catalog/*.cc batch/*.cc intake/*.cc maintenance/*.cc)
add_library(atmost_coordinator STATIC ${sources})
target_link_libraries(atmost_coordinator PUBLIC atmost_config SQLite::SQLite3 PRIVATE PkgConfig::re2)

add_subdirectory(hosts)

file(GLOB sources CONFIGURE_DEPENDS service/api/*.cc)
add_library(atmost_service_api STATIC ${sources})
target_link_libraries(atmost_service_api PUBLIC atmost_hosts)

file(GLOB sources CONFIGURE_DEPENDS service/*.cc)
add_executable(atmostd ${sources})
target_link_libraries(atmostd PRIVATE atmost_service_api PkgConfig::httplib
                      PkgConfig::systemd)
install(TARGETS atmostd)

file(GLOB sources CONFIGURE_DEPENDS cli/*.cc)
add_executable(atmost_cli ${sources})
set_target_properties(atmost_cli PROPERTIES OUTPUT_NAME atmost)
target_link_libraries(atmost_cli PRIVATE atmost_service_api)
install(TARGETS atmost_cli)

add_subdirectory(web)
