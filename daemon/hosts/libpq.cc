#include "daemon/hosts/libpq.h"

#include <dlfcn.h>

#include "common/error.h"

namespace atmost {
namespace {

Libpq load_libpq() {
  void* const library = ::dlopen("libpq.so.5", RTLD_LAZY | RTLD_LOCAL);
  const auto require = [](void* found) {
    if (found == nullptr) fail("a database needs libpq: {}; install libpq5", ::dlerror());
    return found;
  };
  require(library);
  Libpq pq{};
#define ATMOST_LOAD(name) \
  pq.name = reinterpret_cast<decltype(pq.name)>(require(::dlsym(library, "PQ" #name)));
  ATMOST_LIBPQ_FUNCTIONS(ATMOST_LOAD)
#undef ATMOST_LOAD
  return pq;
}

}  // namespace

const Libpq& libpq() {
  static const Libpq pq = load_libpq();
  return pq;
}

}  // namespace atmost
