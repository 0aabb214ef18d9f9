find_path(MUSTACHE_INCLUDE_DIR kainjow/mustache.hpp REQUIRED)

file(GLOB assets CONFIGURE_DEPENDS assets/*)
add_custom_command(OUTPUT assets.cc DEPENDS embed.cmake ${assets}
                   COMMAND ${CMAKE_COMMAND} -D FOLDER=${CMAKE_CURRENT_SOURCE_DIR}/assets
                           -D OUTPUT=assets.cc -P ${CMAKE_CURRENT_SOURCE_DIR}/embed.cmake)

file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_executable(atmost-pages ${sources} assets.cc)
target_include_directories(atmost-pages SYSTEM PRIVATE ${MUSTACHE_INCLUDE_DIR})
target_link_libraries(atmost-pages PRIVATE atmost_service_api PkgConfig::httplib)
install(TARGETS atmost-pages)
add_dependencies(atmost_cli atmost-pages)  # `atmost report` and `atmost ui` need it
