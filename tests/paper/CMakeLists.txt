file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_executable(paper ${sources})
target_link_libraries(paper PRIVATE atmost_common)

# The same checks as run.sh makes, at sizes that take a second or two.
if(NOT ATMOST_SANITIZE)
  add_test(NAME paper COMMAND paper quick)
endif()
