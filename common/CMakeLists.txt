pkg_check_modules(xxhash REQUIRED IMPORTED_TARGET libxxhash)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
add_library(atmost_common STATIC ${sources})
target_link_libraries(atmost_common PUBLIC Boost::headers fmt::fmt PkgConfig::xxhash
                      Threads::Threads nlohmann_json::nlohmann_json spdlog::spdlog)
