// What became of one request.
#pragma once

#include <optional>
#include <string>

#include "common/clock.h"

namespace atmost {

struct HttpExchange {
  enum class End {
    kUnusable,  // nothing was sent, and nothing will be until someone mends this machine's setup
    kNotSent,   // the name, the connection or TLS failed
    kDeclined,  // an HTTP/2 server has said that it did not take the request, and never will
    kBroken,    // these three follow a request that may have arrived
    kTimedOut,
    kAborted,
    kAnswered,  // the status and all the headers came
  };

  End end = End::kNotSent;
  std::string cause;  // of any end but an answer, or of a body that is not whole
  int status = 0;
  std::optional<Duration> retry_after;
  std::string location;
  std::string body;
  bool whole = false;
};

}  // namespace atmost
