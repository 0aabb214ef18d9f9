// What is said on the daemon's socket: one request and one reply, each a line of JSON. A
// submission's staged rows follow its line. docs/service.md is the description.
//
// A request names no file for the daemon to read and no user: the daemon lends nobody its rights,
// and learns who is asking from the kernel.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <variant>

#include "daemon/batch/decisions.h"
#include "daemon/intake/submission.h"

namespace atmost {

inline constexpr uint64_t kProtocolVersion = 1;
inline constexpr size_t kMaxRequestBytes = size_t{4} << 20;

struct SubmitRequest {
  SubmitOptions options;  // `uid` and `served` are not sent
  uint64_t rows_bytes = 0;
};

using Request = std::variant<SubmitRequest, Decision>;

struct Reply {
  std::optional<Fault> fault;
  std::string message;  // the error, or what a decision did
  Receipt receipt;      // of a submission
};

// With the line's end.
std::string encode_request(const Request& request);
std::string encode_reply(const Reply& reply);

// Both throw on a line that is malformed or of another version.
Request decode_request(std::string_view line);
Reply decode_reply(std::string_view line);

}  // namespace atmost
