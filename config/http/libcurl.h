// libcurl, loaded on first use. Linking it would cost every process some thirty more libraries to
// load, whether or not it ever sends a request.
#pragma once

#include <curl/curl.h>

namespace atmost {

#define ATMOST_CURL_FUNCTIONS(EACH) \
  EACH(easy_cleanup)                \
  EACH(easy_getinfo)                \
  EACH(easy_init)                   \
  EACH(easy_setopt)                 \
  EACH(easy_strerror)               \
  EACH(getdate)                     \
  EACH(global_init)                 \
  EACH(multi_add_handle)            \
  EACH(multi_cleanup)               \
  EACH(multi_info_read)             \
  EACH(multi_init)                  \
  EACH(multi_perform)               \
  EACH(multi_poll)                  \
  EACH(multi_remove_handle)         \
  EACH(multi_setopt)

struct Libcurl {
#define ATMOST_DECLARE(name) decltype(&curl_##name) name;  // NOLINT(*-macro-parentheses)
  ATMOST_CURL_FUNCTIONS(ATMOST_DECLARE)
#undef ATMOST_DECLARE
};

// Fails if it is not installed.
const Libcurl& libcurl();

}  // namespace atmost
