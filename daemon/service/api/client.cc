#include "daemon/service/api/client.h"

#include "daemon/service/api/connection.h"
#include "daemon/service/api/protocol.h"

namespace atmost {
namespace {

constexpr Duration kSendPatience = 1min;
// Merging a hundred million rows into a known batch takes minutes.
constexpr Duration kReplyPatience = 30min;
constexpr size_t kMaxReplyBytes = size_t{1} << 30;

Reply ask_service(const StateDir& dir, const Request& request, const File* rows) {
  Connection connection(dir);
  Duration patience = kReplyPatience;
  try {
    connection.send(encode_request(request), kSendPatience);
    if (rows != nullptr) connection.send_file(*rows, kSendPatience);
  } catch (const Error&) {
    patience = 0s;  // a daemon that hangs up has said why before it did
  }
  std::string line;
  try {
    line = connection.receive_line(kMaxReplyBytes, patience);
  } catch (const Error& error) {
    fail("{}, so the request may or may not have been carried out; {}", error.what(),
         rows != nullptr ? "submitting again is safe" : "`atmost history` shows which");
  }
  Reply reply = decode_reply(line);
  if (reply.fault) throw Error(*reply.fault, reply.message);
  return reply;
}

}  // namespace

Receipt submit_to_service(const StateDir& dir, const File& staged, const SubmitOptions& options) {
  return ask_service(dir, SubmitRequest{options, staged.size()}, &staged).receipt;
}

std::string decide_through_service(const StateDir& dir, const Decision& decision) {
  return ask_service(dir, decision, nullptr).message;
}

}  // namespace atmost
