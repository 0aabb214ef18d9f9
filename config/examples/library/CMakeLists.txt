# A project of its own. It takes an installed atmost, or builds the one at -DATMOST_GIT_URL=<url>.
cmake_minimum_required(VERSION 3.25)
project(payer LANGUAGES CXX)

if(ATMOST_GIT_URL)
  set(ATMOST_GIT_TAG main CACHE STRING "The branch, tag or commit of atmost")
  include(FetchContent)
  FetchContent_Declare(atmost GIT_REPOSITORY ${ATMOST_GIT_URL} GIT_TAG ${ATMOST_GIT_TAG})
  FetchContent_MakeAvailable(atmost)
else()
  find_package(atmost 0.1 REQUIRED)
endif()

add_executable(payer payer.cc)
target_link_libraries(payer PRIVATE atmost::atmost)
