# Runs at install time, because `cmake --install --prefix` can move the programs after configuring.
# Installs `source` into `folder`, with /usr/bin/atmost* turned into the programs' real place.
function(atmost_install_with_prefix source folder bindir)
  # The prefix may be relative to the current folder, which is the binary folder of a script.
  cmake_path(ABSOLUTE_PATH CMAKE_INSTALL_PREFIX NORMALIZE OUTPUT_VARIABLE prefix)
  cmake_path(ABSOLUTE_PATH bindir BASE_DIRECTORY "${prefix}")
  cmake_path(ABSOLUTE_PATH folder BASE_DIRECTORY "${prefix}")
  cmake_path(GET source FILENAME name)
  file(INSTALL "${source}" DESTINATION "${folder}")
  file(READ "${source}" text)
  string(REPLACE "=/usr/bin/atmost" "=${bindir}/atmost" text "${text}")
  file(WRITE "$ENV{DESTDIR}${folder}/${name}" "${text}")
  set(CMAKE_INSTALL_MANIFEST_FILES "${CMAKE_INSTALL_MANIFEST_FILES}" PARENT_SCOPE)
endfunction()
