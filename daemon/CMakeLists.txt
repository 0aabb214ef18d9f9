find_package(SQLite3 REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(atmost_coordinator STATIC ${sources})
target_link_libraries(atmost_coordinator PUBLIC atmost_config SQLite::SQLite3)

file(GLOB sources CONFIGURE_DEPENDS cli/*.cc)
add_executable(atmost_cli ${sources})
set_target_properties(atmost_cli PROPERTIES OUTPUT_NAME atmost)
target_link_libraries(atmost_cli PRIVATE atmost_coordinator CLI11::CLI11)
install(TARGETS atmost_cli)

atmost_command_line_source(cli/main.cc)
