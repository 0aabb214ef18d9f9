file(GLOB sources CONFIGURE_DEPENDS *.cc runners/*.cc)
list(FILTER sources EXCLUDE REGEX "/main.cc$")
add_library(atmost_worker STATIC ${sources})
target_include_directories(atmost_worker PUBLIC include)
target_link_libraries(atmost_worker PUBLIC atmost_config)

# The public library. It is shared so that its users need none of our dependencies' headers.
file(GLOB sources CONFIGURE_DEPENDS library/*.cc)
add_library(atmost_library SHARED ${sources})
add_library(atmost::atmost ALIAS atmost_library)
target_link_libraries(atmost_library PRIVATE atmost_worker)
target_link_options(atmost_library PRIVATE LINKER:--exclude-libs,ALL)
target_compile_features(atmost_library INTERFACE cxx_std_17)
target_include_directories(atmost_library PUBLIC
                           $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
                           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
set_target_properties(atmost_library PROPERTIES OUTPUT_NAME atmost EXPORT_NAME atmost
                      VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})

include(CMakePackageConfigHelpers)
set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/atmost)
write_basic_package_version_file(atmostConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(TARGETS atmost_library EXPORT atmost COMPONENT library)
install(DIRECTORY include/ TYPE INCLUDE COMPONENT library)
install(EXPORT atmost NAMESPACE atmost:: FILE atmostConfig.cmake DESTINATION ${package_folder}
        COMPONENT library)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/atmostConfigVersion.cmake DESTINATION ${package_folder}
        COMPONENT library)

if(ATMOST_PROGRAMS)
  add_executable(atmost-worker main.cc)
  target_link_libraries(atmost-worker PRIVATE atmost_worker)
  # Symbols are bound once, before a worker makes copies of itself, and not again in each.
  target_link_options(atmost-worker PRIVATE LINKER:-z,now)
  install(TARGETS atmost-worker)
endif()
