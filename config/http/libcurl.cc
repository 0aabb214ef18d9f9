#include "config/http/libcurl.h"

#include <dlfcn.h>

#include "common/error.h"

namespace atmost {
namespace {

Libcurl load_libcurl() {
  void* const library = ::dlopen("libcurl.so.4", RTLD_LAZY | RTLD_LOCAL);
  const auto require = [](void* found) {
    if (found == nullptr) fail("[http] needs libcurl: {}; install libcurl4", ::dlerror());
    return found;
  };
  require(library);
  Libcurl curl{};
#define ATMOST_LOAD(name) \
  curl.name = reinterpret_cast<decltype(curl.name)>(require(::dlsym(library, "curl_" #name)));
  ATMOST_CURL_FUNCTIONS(ATMOST_LOAD)
#undef ATMOST_LOAD
  if (const CURLcode code = curl.global_init(CURL_GLOBAL_DEFAULT); code != CURLE_OK) {
    fail("cannot start libcurl: {}", curl.easy_strerror(code));
  }
  return curl;
}

}  // namespace

const Libcurl& libcurl() {
  static const Libcurl curl = load_libcurl();
  return curl;
}

}  // namespace atmost
