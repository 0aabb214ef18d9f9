#include "daemon/service/api/client.h"

#include "daemon/service/api/connection.h"
#include "daemon/service/api/protocol.h"

namespace atmost {
namespace {

constexpr Duration kSendPatience = 1min;
// Merging a hundred million rows into a known batch takes minutes.
constexpr Duration kReplyPatience = 30min;
constexpr size_t kMaxReplyBytes = size_t{1} << 30;

Reply ask_service(const StateDir& dir, const Request& request, std::optional<File> rows) {
  const bool submits = rows.has_value();
  Connection connection(dir);
  Duration patience = kReplyPatience;
  try {
    connection.send(encode_request(request), kSendPatience);
    if (rows) connection.send_file(std::move(*rows), kSendPatience);
  } catch (const Error&) {
    patience = 0s;  // a daemon that hangs up has said why before it did
  }
  std::string line;
  try {
    line = connection.receive_line(kMaxReplyBytes, patience);
  } catch (const Error& error) {
    fail("{}, so the request may or may not have been carried out; {}", error.what(),
         submits ? "submitting again is safe" : "`atmost history` shows which");
  }
  Reply reply = decode_reply(line);
  if (reply.fault) throw Error(*reply.fault, reply.message);
  return reply;
}

}  // namespace

Receipt submit_to_service(const StateDir& dir, File staged, const SubmitOptions& options) {
  const SubmitRequest request{options, staged.size()};
  return ask_service(dir, request, std::move(staged)).receipt;
}

std::string decide_through_service(const StateDir& dir, const Decision& decision) {
  return ask_service(dir, decision, std::nullopt).message;
}

}  // namespace atmost
