find_package(tomlplusplus REQUIRED)
pkg_check_modules(utf8proc REQUIRED IMPORTED_TARGET libutf8proc)
pkg_check_modules(curl REQUIRED libcurl>=7.84)  # for its headers; see http/libcurl.h

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
list(FILTER sources EXCLUDE REGEX "/config/examples/")
add_library(atmost_config STATIC ${sources})
target_link_libraries(atmost_config PUBLIC atmost_common
                      PRIVATE CLI11::CLI11 tomlplusplus::tomlplusplus PkgConfig::utf8proc ${CMAKE_DL_LIBS})
target_include_directories(atmost_config SYSTEM PRIVATE ${curl_INCLUDE_DIRS})

atmost_command_line_source(text/arguments.cc)
# Unrolled, SHA-1 takes half the time, and a handler's every job pays for it.
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_BUILD_TYPE STREQUAL Release)
  set_source_files_properties(keys/idempotency_key.cc PROPERTIES COMPILE_OPTIONS
      "-O3;--param=max-completely-peel-times=80;--param=max-completely-peeled-insns=10000")
endif()
