# What is installed beside the programs. Nothing here touches /etc or /var; the .deb does that.

install(SCRIPT install_with_prefix.cmake)
function(atmost_install_naming_programs file folder)
  install(CODE "atmost_install_with_prefix(\"${CMAKE_CURRENT_SOURCE_DIR}/${file}\" \"${folder}\"
                                           \"${CMAKE_INSTALL_BINDIR}\")")
endfunction()

# systemd looks in lib/, whatever the platform's library folder is called.
foreach(unit atmost.target atmostd.service atmost-worker@.service)
  atmost_install_naming_programs(${unit} lib/systemd/system)
endforeach()
install(FILES sysusers.conf DESTINATION lib/sysusers.d RENAME atmost.conf)
install(FILES completion.bash RENAME atmost
        DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)

install(FILES ${PROJECT_SOURCE_DIR}/README.md TYPE DOC OPTIONAL)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs TYPE DOC)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/config/examples TYPE DOC USE_SOURCE_PERMISSIONS)
atmost_install_naming_programs(supervisord.conf ${CMAKE_INSTALL_DOCDIR}/examples)

find_program(SCDOC scdoc)
if(NOT SCDOC)
  message(STATUS "scdoc is not installed, so the man pages are left out")
  return()
endif()
foreach(page atmost.1 atmost-job.5 atmostd.8 atmost-worker.8)
  set(source ${CMAKE_CURRENT_SOURCE_DIR}/man/${page}.scd)
  add_custom_command(OUTPUT ${page} DEPENDS ${source} COMMAND ${SCDOC} < ${source} > ${page})
  string(REGEX MATCH "[0-9]$" section ${page})
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/${page}
          DESTINATION ${CMAKE_INSTALL_MANDIR}/man${section})
  list(APPEND pages ${page})
endforeach()
add_custom_target(atmost_man ALL DEPENDS ${pages})
add_dependencies(atmost_cli atmost_man)  # so that building the programs is enough to install
