#include "daemon/service/api/protocol.h"

#include <algorithm>
#include <array>
#include <nlohmann/json.hpp>

#include "common/text.h"

namespace atmost {
namespace {

using Json = nlohmann::json;

// In the order of Decision::Kind.
constexpr std::array<std::string_view, 5> kDecisionNames = {"pause", "resume", "cancel", "retry",
                                                            "resolve"};

std::string message_line(Json message) {
  message["version"] = kProtocolVersion;
  // A path need not be UTF-8, and is sent only to be shown.
  return message.dump(-1, ' ', false, Json::error_handler_t::replace) + "\n";
}

auto read_message(std::string_view line, Fault if_malformed, const auto& reader) {
  const auto shallow = [&](int depth, Json::parse_event_t /*event*/, Json& /*value*/) {
    if (depth > 4) throw Error(if_malformed, "a malformed message: it is nested too deeply");
    return true;
  };
  try {
    const Json message = Json::parse(line, shallow);
    if (const uint64_t version = message.at("version"); version != kProtocolVersion) {
      fail("protocol version {} met version {}; restart atmostd, so that it matches atmost",
           version, kProtocolVersion);
    }
    return reader(message);
  } catch (const Json::exception& error) {
    throw Error(if_malformed,
                "a malformed message: " + printable(std::string_view(error.what()).substr(0, 200)));
  }
}

size_t place_among(const auto& names, const std::string& name) {
  const auto found = std::find(names.begin(), names.end(), name);
  if (found == names.end()) {
    refuse("a malformed message: \"{}\" is unknown", printable(name.substr(0, 80)));
  }
  return found - names.begin();
}

Decision read_decision(const Json& message) {
  Decision decision{
      .kind = static_cast<Decision::Kind>(place_among(kDecisionNames, message.at("request"))),
      .batch = message.at("batch"),
      .keys = message.at("keys"),
      .reason = message.at("reason"),
      .kill = message.at("kill")};
  if (message.contains("state")) {
    decision.state = static_cast<State>(place_among(kStateNames, message["state"]));
  }
  decision.new_idempotency_key = message.value("new_idempotency_key", false);
  const Json reconciled = message.value("reconciled", Json(false));
  decision.reconciled = reconciled.is_array() || reconciled.get<bool>();
  // As release 0.1 spells it: the id and attempt of one job in doubt.
  if (reconciled.is_array())
    decision.seen.push_back({reconciled.at(0), reconciled.at(1), State::kInDoubt});
  for (const Json& job : message.value("seen", Json::array())) {
    decision.seen.push_back(
        {job.at(0), job.at(1), static_cast<State>(place_among(kStateNames, job.at(2)))});
  }

  // What the command line sees to before it calls decide().
  const bool resolves = decision.kind == Decision::Kind::kResolve;
  const bool retries = decision.kind == Decision::Kind::kRetry;
  const bool verdict = decision.state == State::kSucceeded || decision.state == State::kFailed;
  const bool unfinished = decision.state == State::kPending || decision.state == State::kRunning;
  const bool names_jobs =
      !decision.keys.empty() || !decision.seen.empty() || (retries && decision.state);
  if ((resolves || retries)
          ? decision.reason.empty() || !names_jobs || unfinished || (resolves && !verdict)
          : decision.state || decision.reconciled) {
    refuse("a malformed message: its jobs, state and reason do not suit the request");
  }
  return decision;
}

}  // namespace

std::string encode_request(const Request& request) {
  Json message;
  if (const auto* submit = std::get_if<SubmitRequest>(&request)) {
    message["request"] = "submit";
    message["source"] = submit->options.source;
    message["origin"] = submit->options.origin;
    message["accept_new_keys"] = submit->options.accept_new_keys;
    message["rows_bytes"] = submit->rows_bytes;
    return message_line(std::move(message));
  }
  const auto& decision = std::get<Decision>(request);
  message["request"] = kDecisionNames[static_cast<size_t>(decision.kind)];
  message["batch"] = decision.batch;
  message["keys"] = decision.keys;
  message["reason"] = decision.reason;
  message["kill"] = decision.kill;
  if (decision.state) message["state"] = kStateNames[static_cast<size_t>(*decision.state)];
  // Only when set: a daemon that has not been restarted since an upgrade must still take a `pause`.
  if (decision.new_idempotency_key) message["new_idempotency_key"] = true;
  if (decision.reconciled) message["reconciled"] = true;
  for (const Decision::Seen& job : decision.seen) {
    message["seen"].push_back(Json::array({job.id, job.attempt, name_of(job.state)}));
  }
  return message_line(std::move(message));
}

Request decode_request(std::string_view line) {
  return read_message(line, Fault::kRefused, [](const Json& message) -> Request {
    if (message.at("request") != "submit") return read_decision(message);
    const SubmitOptions options{.source = message.at("source"),
                                .origin = message.at("origin"),
                                .accept_new_keys = message.at("accept_new_keys")};
    return SubmitRequest{options, message.at("rows_bytes")};
  });
}

std::string encode_reply(const Reply& reply) {
  Json message;
  message["code"] = reply.fault ? static_cast<int>(*reply.fault) : 0;
  message["message"] = reply.message;
  message["added"] = reply.receipt.added;
  message["known"] = reply.receipt.known;
  message["changed"] = reply.receipt.changed;
  message["remarks"] = reply.receipt.remarks;
  Json& ids = message["ids"] = Json::array();
  for (const Range range : reply.receipt.ids) ids.push_back(std::pair(range.begin, range.end));
  return message_line(std::move(message));
}

Reply decode_reply(std::string_view line) {
  return read_message(line, Fault::kUnusable, [](const Json& message) {
    Reply reply{.message = message.at("message")};
    if (const int code = message.at("code"); code != 0) {
      reply.fault = code == static_cast<int>(Fault::kRefused) ? Fault::kRefused : Fault::kUnusable;
    }
    reply.receipt.added = message.at("added");
    reply.receipt.known = message.at("known");
    reply.receipt.changed = message.at("changed");
    message.at("remarks").get_to(reply.receipt.remarks);
    for (const Json& range : message.at("ids"))
      reply.receipt.ids.insert({range.at(0), range.at(1)});
    return reply;
  });
}

}  // namespace atmost
